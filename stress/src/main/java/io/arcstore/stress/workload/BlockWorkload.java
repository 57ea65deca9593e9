package io.arcstore.stress.workload;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.stress.check.BlockChecker;
import io.arcstore.stress.check.BlockChecker.DiskProbe;
import io.arcstore.stress.check.ExpectedVersions;
import io.arcstore.stress.check.Findings;
import io.arcstore.stress.check.Flaw;
import io.arcstore.stress.check.SelfCheckingBlocks;
import io.arcstore.vdev.internal.Vdev;
import java.io.EOFException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.IntStream;

/** Reads, writes, pins and edits of self-describing blocks, spread over a few files. */
public final class BlockWorkload implements Workload {
  private static final int CHUNK_BYTES = 1 << 20;
  private static final DiskProbe ON_DISK = (address, version) -> true;

  final WorkloadOptions work;
  final ExpectedVersions versions;
  final Findings findings;
  final int blocksPerFile;
  final BlockChecker checker;
  final Predicate<IOException> isExcused;

  private final Path folder;
  private final List<String> names;
  private final boolean writeBack;

  /**
   * Describes the data in {@code folder}.
   *
   * @param versions with {@link #blocks} items
   * @param writeBack whether a tier may rightly hold what the plain files lack
   * @param isExcused whether an injected fault explains an error
   */
  public BlockWorkload(
      WorkloadOptions work,
      Path folder,
      ExpectedVersions versions,
      Findings findings,
      boolean writeBack,
      Predicate<IOException> isExcused) {
    this.work = work;
    this.folder = folder;
    names = names(work);
    this.versions = versions;
    this.findings = findings;
    this.writeBack = writeBack;
    this.isExcused = isExcused;
    blocksPerFile = blocks(work) / names.size();
    checker =
        new BlockChecker(versions, findings, (at, version) -> !writeBack && lacks(at, version));
  }

  /** Returns how many blocks the data has. */
  public static int blocks(WorkloadOptions work) {
    int files = work.shape().files();
    return (int) (work.dataBytes() / work.blockBytes() / files) * files;
  }

  /** Returns the names of the data's files. */
  public static List<String> names(WorkloadOptions work) {
    return IntStream.range(0, work.shape().files()).mapToObj(file -> "blocks-" + file).toList();
  }

  @Override
  public List<String> files() {
    return names;
  }

  @Override
  public void prepare(Progress progress) throws IOException {
    if (Files.exists(path(0))) {
      return;
    }
    SelfCheckingBlocks chunk = newBlocks(chunkBlocks());
    for (int file = 0; file < names.size(); file++) {
      try (FileChannel channel = FileChannel.open(path(file), CREATE_NEW, WRITE)) {
        for (int done = 0; done < blocksPerFile; done += chunkBlocks()) {
          int first = file * blocksPerFile + done;
          progress.update("writing the data: " + percent(first));
          int count = Math.min(chunkBlocks(), blocksPerFile - done);
          for (int slot = 0; slot < count; slot++) {
            chunk.fill(slot, first + slot, 0);
          }
          for (ByteBuffer bytes = chunk.buffer(count); bytes.hasRemaining(); ) {
            channel.write(bytes);
          }
        }
        channel.force(true);
      }
    }
  }

  @Override
  public Session open(Pool pool) throws IOException {
    List<PoolFile> open = new ArrayList<>();
    for (String name : files()) {
      open.add(pool.open(name, READ, WRITE));
    }
    return new Session() {
      @Override
      public Client client(long seed) {
        return new BlockClient(BlockWorkload.this, open, seed);
      }

      @Override
      public void close() throws IOException {
        for (PoolFile file : open) {
          file.close();
        }
      }
    };
  }

  @Override
  public void audit(Progress progress) throws IOException {
    BlockChecker auditor = new BlockChecker(versions, findings, ON_DISK);
    for (int file = 0; file < names.size(); file++) {
      try (FileChannel channel = FileChannel.open(path(file), READ)) {
        if (hasItsLength(file, channel.size())) {
          checkBlocks(
              file,
              (target, at) -> readFully(channel, target, at),
              chunkBlocks(),
              auditor,
              progress);
        }
      }
    }
  }

  /**
   * Checks every block through a pool that has just been reopened. With no tier, call {@link
   * #audit} first: the pool must then agree with the plain files even about a write that was cut
   * short.
   *
   * @param damagedBytes how much of the tier silent faults can have damaged in a killed process. If
   *     that was not forced, it cannot be told from a write that never finished.
   */
  public void auditThrough(Pool pool, long damagedBytes, Progress progress) throws IOException {
    BlockChecker auditor = writeBack ? new BlockChecker(versions, findings, ON_DISK) : checker;
    auditor.allowRollbacks(damagedBytes / Math.min(work.blockBytes(), Vdev.ALIGNMENT));
    for (int file = 0; file < names.size(); file++) {
      try (PoolFile open = pool.open(files().get(file), READ)) {
        if (hasItsLength(file, open.size())) {
          // A longer read that is only partly cached would go to the origin as a whole.
          int step = Math.max(1, open.recordSize() / work.blockBytes());
          checkBlocks(file, open::read, step, auditor, progress);
        }
      }
    }
  }

  /** Notes that the process which was writing has been killed. */
  public void abandonWritesUnderWay() {
    for (int address = 0; address < blocks(work); address++) {
      if (versions.issued(address) != versions.acknowledged(address)) {
        versions.abandon(address);
      }
    }
  }

  SelfCheckingBlocks newBlocks(int count) {
    return new SelfCheckingBlocks(work.blockBytes(), count, work.seed());
  }

  /** Returns where in its file a block lies. */
  long position(int address) {
    return (long) (address % blocksPerFile) * work.blockBytes();
  }

  private interface Reader {
    void read(ByteBuffer target, long position) throws IOException;
  }

  private void checkBlocks(
      int file, Reader reader, int step, BlockChecker auditor, Progress progress)
      throws IOException {
    SelfCheckingBlocks chunk = newBlocks(step);
    for (int done = 0; done < blocksPerFile; done += step) {
      int first = file * blocksPerFile + done;
      progress.update("checking every block: " + percent(first));
      int count = Math.min(step, blocksPerFile - done);
      if (!checkBlocks(reader, auditor, chunk, first, count)) {
        // One damaged block must not hide its neighbours from the check.
        for (int address = first; address < first + count; address++) {
          findings.excuse(checkBlocks(reader, auditor, chunk, address, 1) ? 0 : 1);
        }
      }
    }
  }

  private boolean checkBlocks(
      Reader reader, BlockChecker auditor, SelfCheckingBlocks chunk, int first, int count)
      throws IOException {
    chunk.invalidate(count);
    try {
      reader.read(chunk.buffer(count), position(first));
    } catch (IOException e) {
      if (isExcused.test(e)) {
        return false;
      }
      throw e;
    }
    for (int slot = 0; slot < count; slot++) {
      int floor = versions.acknowledged(first + slot);
      int version = auditor.check(chunk, slot, first + slot, floor);
      if (version > floor) {
        versions.markRecovered(first + slot, version);
      }
    }
    return true;
  }

  private boolean hasItsLength(int file, long length) {
    long expected = (long) blocksPerFile * work.blockBytes();
    if (length != expected) {
      Flaw flaw = length < expected ? Flaw.LOST : Flaw.CORRUPT;
      findings.add(flaw, files().get(file), "has " + length + " bytes, not " + expected);
    }
    return length == expected;
  }

  private boolean lacks(int address, int version) {
    SelfCheckingBlocks block = newBlocks(1);
    try (FileChannel channel = FileChannel.open(path(address / blocksPerFile), READ)) {
      readFully(channel, block.buffer(1), position(address));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    long onDisk = BlockChecker.versionOf(block, 0, address);
    return onDisk >= 0 && onDisk < version;
  }

  private static void readFully(FileChannel channel, ByteBuffer target, long position)
      throws IOException {
    while (target.hasRemaining()) {
      if (channel.read(target, position + target.position()) < 0) {
        throw new EOFException("a data file ends before byte " + (position + target.limit()));
      }
    }
  }

  private int chunkBlocks() {
    return CHUNK_BYTES / work.blockBytes();
  }

  private String percent(int address) {
    return 100L * address / blocks(work) + "%";
  }

  private Path path(int file) {
    return folder.resolve(files().get(file));
  }
}
