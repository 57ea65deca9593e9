package io.arcstore.stress.workload;

import io.arcstore.stress.check.ExpectedVersions;
import io.arcstore.tunables.internal.Sizes;

/**
 * What the clients do. YCSB has its own sizes and shares of writes, and holds no pins.
 *
 * @param blockBytes the unit that is checked, and the smallest request
 * @param requestBytes the largest request
 * @param writePercent the operations that write
 * @param syncPercent the writes that are followed by a force
 * @param pins how many pins each thread holds
 * @param rate operations a second over all threads, or 0 for as many as they can
 */
public record WorkloadOptions(
    Kind kind,
    long dataBytes,
    DataShape shape,
    int blockBytes,
    int requestBytes,
    double writePercent,
    double syncPercent,
    int pins,
    int threads,
    double rate,
    long seed) {
  private static final int MIB = 1 << 20;

  public WorkloadOptions {
    require(dataBytes >= 4 * MIB, "--data must be 4M or more");
    require(
        Integer.bitCount(blockBytes) == 1 && blockBytes >= 512 && blockBytes <= MIB,
        "--block-size must be a power of two from 512 to 1M");
    require(
        requestBytes >= blockBytes && requestBytes <= 16 * MIB,
        "--request-size must be from --block-size to 16M");
    long most = (long) ExpectedVersions.MAX_ITEMS * (kind.isYcsb() ? 1024 : blockBytes);
    require(
        dataBytes <= most,
        "--data may be "
            + Sizes.format(most)
            + (kind.isYcsb() ? " at most for YCSB" : " at most with this --block-size"));
    require(
        shape.files() >= 1 && shape.files() <= Math.min(1024, dataBytes / MIB),
        "--files must be from 1 to 1024, with 1M of --data or more for each");
    long workingSet = shape.workingSetBytes();
    require(
        workingSet == 0 || (workingSet >= 4 * MIB && workingSet <= dataBytes / 2),
        "--working-set must be from 4M to half of --data");
    long written = shape.writtenBytes();
    require(
        written == 0 || (written >= blockBytes && written <= dataBytes && !kind.isYcsb()),
        "--written must be from --block-size to --data, and needs a workload of blocks");
    require(writePercent >= 0 && writePercent <= 100, "--writes must be from 0 to 100");
    require(syncPercent >= 0 && syncPercent <= 100, "--sync must be from 0 to 100");
    require(pins >= 0 && pins <= 4096, "--pins must be from 0 to 4096");
    require(threads >= 1 && threads <= 1024, "--threads must be from 1 to 1024");
    require(rate == 0 || (rate >= 1 && rate <= 1e9), "--rate must be 0, or from 1 to 1000000000");
  }

  private static void require(boolean condition, String message) {
    if (!condition) {
      throw new IllegalArgumentException(message);
    }
  }
}
