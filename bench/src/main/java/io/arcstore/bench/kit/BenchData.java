package io.arcstore.bench.kit;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.SplittableRandom;

/** The rows' data: incompressible 4 KiB blocks that each start with their own number. */
public final class BenchData {
  public static final int SIZE = 4096;
  public static final int PER_MIB = (1 << 20) / SIZE;

  /** The length of a {@link #zipf} sequence, a power of two. */
  public static final int SEQUENCE_LENGTH = 1 << 20;

  private static final double ZIPF_EXPONENT = 0.99;

  private BenchData() {}

  public static byte[] contents(int block) {
    byte[] bytes = new byte[SIZE];
    new SplittableRandom(block).nextBytes(bytes);
    ByteBuffer.wrap(bytes).putLong(block);
    return bytes;
  }

  /** Writes a new file of blocks through to the disk. The page cache keeps it too. */
  public static Path write(Path file, int blocks) throws IOException {
    try (FileChannel channel = FileChannel.open(file, CREATE_NEW, WRITE)) {
      ByteBuffer chunk = ByteBuffer.allocateDirect(PER_MIB * SIZE);
      for (int block = 0; block < blocks; block++) {
        chunk.put(contents(block));
        if (!chunk.hasRemaining() || block == blocks - 1) {
          for (chunk.flip(); chunk.hasRemaining(); ) {
            channel.write(chunk);
          }
          chunk.clear();
        }
      }
      channel.force(true);
    }
    return file;
  }

  /** Makes a file of zeros that takes no room, and no time of the disk to read. */
  public static void writeSparse(Path file, long bytes) throws IOException {
    try (var sparse = new RandomAccessFile(file.toFile(), "rw")) {
      sparse.setLength(bytes);
    }
  }

  /**
   * Starts a pool in which a {@link Scatter} over 16 times its ARC always misses. The default
   * policy would keep a part of that loop.
   */
  public static Pool.Builder missingPool(Path root, long dataMib) {
    return pool(root, dataMib / 16).set("arc_policy", "classic");
  }

  /** Starts a pool of 4 KiB records whose ARC has this many MiB. */
  public static Pool.Builder pool(Path root, long arcMib) {
    return Pool.builder(root).set("recordsize", SIZE).arcMax(Math.max(4, arcMib) + "M");
  }

  /** Reads a whole file, to bring it into the cache. */
  public static void readAll(PoolFile file) throws IOException {
    ByteBuffer chunk = ByteBuffer.allocate((int) Math.min(file.size(), PER_MIB * SIZE));
    for (long position = 0; position < file.size(); ) {
      position += file.read(chunk.clear(), position);
    }
  }

  /** Opens a file for reads that bypass the page cache. */
  public static FileChannel openDirect(Path file) throws IOException {
    try {
      // Naming the class draws a warning from newer compilers that cannot be suppressed.
      Class<?> options = Class.forName("com.sun.nio.file.ExtendedOpenOption");
      return FileChannel.open(file, READ, (OpenOption) options.getField("DIRECT").get(null));
    } catch (ReflectiveOperationException e) {
      throw new IOException("this JDK has no direct I/O", e);
    }
  }

  /** Returns a buffer that direct I/O accepts. */
  public static ByteBuffer aligned(int bytes) {
    return ByteBuffer.allocateDirect(bytes + SIZE).alignedSlice(SIZE).slice(0, bytes);
  }

  /**
   * Returns block numbers drawn from Zipf's law with exponent 0.99, the popular ones scattered over
   * the file. It is the same sequence on every call, so all contenders do the same work.
   */
  public static int[] zipf(int blocks) {
    var random = new SplittableRandom(1);
    double[] cumulative = new double[blocks];
    int[] blockOfRank = new int[blocks];
    double total = 0;
    for (int rank = 0; rank < blocks; rank++) {
      total += Math.pow(rank + 1, -ZIPF_EXPONENT);
      cumulative[rank] = total;
      int other = random.nextInt(rank + 1);
      blockOfRank[rank] = blockOfRank[other];
      blockOfRank[other] = rank;
    }
    int[] sequence = new int[SEQUENCE_LENGTH];
    for (int i = 0; i < sequence.length; i++) {
      int found = Arrays.binarySearch(cumulative, random.nextDouble(total));
      sequence[i] = blockOfRank[found < 0 ? -found - 1 : found];
    }
    return sequence;
  }
}
