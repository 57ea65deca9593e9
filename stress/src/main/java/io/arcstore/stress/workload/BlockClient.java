package io.arcstore.stress.workload;

import io.arcstore.PoolFile;
import io.arcstore.arc.EditedBlock;
import io.arcstore.arc.PinnedBlock;
import io.arcstore.stress.check.ExpectedVersions;
import io.arcstore.stress.check.Flaw;
import io.arcstore.stress.check.SelfCheckingBlocks;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;

/** One thread of a {@link BlockWorkload}. Its choices depend on its seed alone. */
final class BlockClient implements Workload.Client {
  private static final int ONE_PIN_IN = 32;
  private static final int ONE_EDIT_IN = 16;
  private static final int ONE_DIRECT_BUFFER_IN = 8;

  private final BlockWorkload data;
  private final WorkloadOptions work;
  private final ExpectedVersions versions;
  private final List<PoolFile> files;
  private final SplittableRandom random;
  private final Addresses addresses;
  private final int blockBytes;
  private final int mostBlocks;
  private final int allBlocks;
  private final int usedBlocks;
  private final int writtenBlocks;
  private final SelfCheckingBlocks blocks;
  private final ByteBuffer direct;
  private final int[] floors;
  private final ArrayDeque<Held> held = new ArrayDeque<>();

  /** A pin, and the bytes of one block in it when it was taken. */
  private static final class Held {
    final PinnedBlock pin;
    final int address;
    final int index;
    final byte[] bytes;

    Held(PinnedBlock pin, int address, int index, byte[] bytes) {
      this.pin = pin;
      this.address = address;
      this.index = index;
      this.bytes = bytes;
    }
  }

  BlockClient(BlockWorkload data, List<PoolFile> files, long seed) {
    this.data = data;
    this.files = files;
    work = data.work;
    versions = data.versions;
    blockBytes = work.blockBytes();
    mostBlocks = work.requestBytes() / blockBytes;
    random = new SplittableRandom(seed);
    allBlocks = BlockWorkload.blocks(work);
    usedBlocks = blocksOf(work.shape().workingSetBytes());
    writtenBlocks = blocksOf(work.shape().writtenBytes());
    addresses = new Addresses(work.kind(), usedBlocks, blockBytes, random.split());
    blocks = data.newBlocks(mostBlocks);
    direct = ByteBuffer.allocateDirect(mostBlocks * blockBytes);
    floors = new int[mostBlocks];
  }

  @Override
  public void next(Stopwatch stopwatch) throws IOException {
    int wanted = requestBlocks();
    boolean cold = usedBlocks < allBlocks && random.nextInt(100) < DataShape.COLD_PERCENT;
    int address = cold ? random.nextInt(usedBlocks, allBlocks) : addresses.next(wanted);
    boolean writes = random.nextDouble(100) < work.writePercent();
    int first = writes ? address % writtenBlocks : address;
    int count = Math.min(wanted, data.blocksPerFile - first % data.blocksPerFile);
    PoolFile file = files.get(first / data.blocksPerFile);
    try {
      if (writes) {
        boolean sync = random.nextDouble(100) < work.syncPercent();
        if (random.nextInt(ONE_EDIT_IN) == 0) {
          edit(file, first, stopwatch);
        } else {
          write(file, first, count, stopwatch);
        }
        if (sync) {
          file.force(false);
        }
        stopwatch.stop(true);
      } else if (work.pins() > 0 && random.nextInt(ONE_PIN_IN) == 0) {
        pin(file, first, stopwatch);
      } else {
        read(file, first, count, stopwatch);
      }
    } catch (IOException e) {
      if (!data.isExcused.test(e)) {
        throw e;
      }
      data.findings.excuse(1);
    }
  }

  @Override
  public void close() {
    while (!held.isEmpty()) {
      release(held.remove());
    }
  }

  /** Returns the blocks in the first {@code bytes} of the data, where 0 stands for all of it. */
  private int blocksOf(long bytes) {
    return bytes == 0 ? allBlocks : (int) Math.min(allBlocks, bytes / blockBytes);
  }

  /** Three requests in four are for one block; the rest for any number up to the limit. */
  private int requestBlocks() {
    return mostBlocks == 1 || random.nextInt(4) > 0 ? 1 : 1 + random.nextInt(mostBlocks);
  }

  private void read(PoolFile file, int first, int count, Stopwatch stopwatch) throws IOException {
    int length = count * blockBytes;
    blocks.invalidate(count);
    ByteBuffer target = blocks.buffer(count);
    if (random.nextInt(ONE_DIRECT_BUFFER_IN) == 0) {
      target = direct.clear().put(target).flip();
    }
    for (int slot = 0; slot < count; slot++) {
      floors[slot] = versions.acknowledged(first + slot);
    }
    stopwatch.start();
    int read = file.read(target, data.position(first));
    stopwatch.stop(false);
    if (read != length) {
      data.findings.add(Flaw.CORRUPT, "block " + first, "read " + read + " bytes of " + length);
      return;
    }
    if (target.isDirect()) {
      target.get(0, blocks.array(), 0, length);
    }
    for (int slot = 0; slot < count; slot++) {
      data.checker.check(blocks, slot, first + slot, floors[slot]);
    }
  }

  private void write(PoolFile file, int first, int count, Stopwatch stopwatch) throws IOException {
    boolean written = false;
    versions.lock(first, count);
    try {
      for (int slot = 0; slot < count; slot++) {
        blocks.fill(slot, first + slot, versions.issue(first + slot));
      }
      stopwatch.start();
      file.write(blocks.buffer(count), data.position(first));
      written = true;
    } finally {
      finishWrites(first, count, written);
      versions.unlock(first, count);
    }
  }

  /** Changes one block in a copy of its record. The commit writes them all, so all are locked. */
  private void edit(PoolFile file, int address, Stopwatch stopwatch) throws IOException {
    int index = (int) (data.position(address) % file.recordSize());
    int recordStart = address - index / blockBytes;
    int recordBlocks = file.recordSize() / blockBytes;
    versions.lock(recordStart, recordBlocks);
    stopwatch.start();
    try (EditedBlock copy = file.edit(data.position(address))) {
      copy.buffer().get(index, blocks.array(), 0, blockBytes);
      data.checker.check(blocks, 0, address, versions.acknowledged(address));
      boolean written = false;
      try {
        blocks.fill(0, address, versions.issue(address));
        copy.buffer().put(index, blocks.array(), 0, blockBytes);
        copy.commit();
        written = true;
      } finally {
        finishWrites(address, 1, written);
      }
    } finally {
      versions.unlock(recordStart, recordBlocks);
    }
  }

  private void finishWrites(int first, int count, boolean written) {
    for (int address = first; address < first + count; address++) {
      if (written) {
        versions.acknowledge(address);
      } else {
        versions.abandon(address);
      }
    }
  }

  private void pin(PoolFile file, int address, Stopwatch stopwatch) throws IOException {
    byte[] copy = held.size() < work.pins() ? new byte[blockBytes] : release(held.remove());
    int index = (int) (data.position(address) % file.recordSize());
    int floor = versions.acknowledged(address);
    stopwatch.start();
    PinnedBlock pin = file.pin(data.position(address));
    stopwatch.stop(false);
    held.add(new Held(pin, address, index, copy));
    pin.buffer().get(index, copy);
    System.arraycopy(copy, 0, blocks.array(), 0, blockBytes);
    data.checker.check(blocks, 0, address, floor);
  }

  /** Checks that nothing changed under a pin, releases it, and returns its array for reuse. */
  private byte[] release(Held old) {
    try (PinnedBlock pin = old.pin) {
      pin.getBytes(old.index, blocks.array(), 0, blockBytes);
    }
    if (!Arrays.equals(old.bytes, 0, blockBytes, blocks.array(), 0, blockBytes)) {
      data.findings.add(Flaw.CORRUPT, "block " + old.address, "changed while it was pinned");
    }
    return old.bytes;
  }
}
