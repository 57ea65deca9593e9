package io.arcstore.stress.workload;

import java.util.SplittableRandom;

/** Chooses where one thread's requests start. The same seed gives the same choices. */
final class Addresses {
  private static final double ZIPF_EXPONENT = 0.99;
  private static final long PRIME = 2_654_435_761L;

  /** Popularity goes by runs of so many bytes, as it does by pages in a store. */
  private static final int EXTENT_BYTES = 16 * 1024;

  private final Kind kind;
  private final int blocks;
  private final int extentBlocks;
  private final double zipfSpan;
  private final SplittableRandom random;
  private long moves;
  private long scanAt;
  private long loopAt;

  Addresses(Kind kind, int blocks, int blockBytes, SplittableRandom random) {
    this.kind = kind;
    this.blocks = blocks;
    this.random = random;
    extentBlocks = Math.max(1, EXTENT_BYTES / blockBytes);
    int extents = blocks / extentBlocks;
    zipfSpan = Math.pow(extents + 1, 1 - ZIPF_EXPONENT) - 1;
    scanAt = random.nextInt(blocks);
    loopAt = random.nextInt(blocks);
  }

  /** Returns the first block of a request for {@code count} blocks. */
  int next(int count) {
    return switch (kind == Kind.MIXED ? blend() : kind) {
      case UNIFORM -> random.nextInt(blocks);
      case ZIPF -> zipf();
      case MOVING -> random.nextInt(10) == 0 ? random.nextInt(blocks) : hot(moves++ / 32);
      case SCAN -> random.nextBoolean() ? hot(blocks / 2) : scan(count);
      case LOOP -> loop(count);
      default -> throw new IllegalStateException(kind + " is not a workload of blocks");
    };
  }

  private Kind blend() {
    return switch (random.nextInt(20)) {
      case 0 -> Kind.UNIFORM;
      case 1 -> Kind.LOOP;
      case 2, 3, 4, 5 -> Kind.SCAN;
      case 6, 7, 8, 9 -> Kind.MOVING;
      default -> Kind.ZIPF;
    };
  }

  /** Inverts the continuous power law, then scatters the ranks over the data. */
  private int zipf() {
    long rank = (long) Math.pow(1 + zipfSpan * random.nextDouble(), 1 / (1 - ZIPF_EXPONENT));
    int extent = (int) (rank * PRIME % (blocks / extentBlocks));
    return extent * extentBlocks + random.nextInt(extentBlocks);
  }

  private int hot(long start) {
    return (int) ((start + random.nextInt(Math.max(1, blocks / 20))) % blocks);
  }

  private int scan(int count) {
    int address = (int) (scanAt % blocks);
    scanAt += count;
    return address;
  }

  private int loop(int count) {
    int address = (int) (loopAt % (blocks / 4));
    loopAt += count;
    return address;
  }
}
