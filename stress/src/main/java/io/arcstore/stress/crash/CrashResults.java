package io.arcstore.stress.crash;

import io.arcstore.testkit.fault.Fault;
import java.util.List;
import java.util.Map;

/**
 * The totals of a series of kills.
 *
 * @param whileOpening those aimed at a process that was recovering from the kill before
 * @param operations those that the children had verified by their last report
 * @param lapBlocks the blocks that the children's L2ARC wrote again, to keep them for another lap
 */
public record CrashResults(
    int count,
    int whileOpening,
    long operations,
    long changes,
    long lapBlocks,
    Map<Fault, Long> injected,
    List<Recovery> recoveries) {
  public static final CrashResults NONE = new CrashResults(0, 0, 0, 0, 0, Map.of(), List.of());

  /**
   * One reopening.
   *
   * @param l2BytesBefore {@code l2_size} as last reported before the kill
   * @param l2BytesAfter {@code l2_size} once every restored block had been read
   * @param l2BlocksBefore {@code l2BytesBefore} in records
   * @param l2Hits the blocks that the check then read from the L2ARC
   * @param originReads those until the end of the rebuild, which verify the copies
   * @param nanos from the start of the open to the end of the rebuild
   */
  public record Recovery(
      int kill,
      long l2BytesBefore,
      long l2BytesAfter,
      long l2BlocksBefore,
      long l2Hits,
      long originReads,
      long nanos) {

    /** Returns the origin reads to recover, plus one for each cached block that did not return. */
    long cost() {
      return originReads + Math.max(0, l2BlocksBefore - l2Hits);
    }
  }

  /**
   * Returns the origin reads that it took to recover and then read each 100 blocks that the L2ARC
   * had held, over all kills; NaN if it was always empty.
   */
  public double originReadsPer100Blocks() {
    double blocks = recoveries.stream().mapToLong(Recovery::l2BlocksBefore).sum();
    return blocks == 0
        ? Double.NaN
        : 100 * recoveries.stream().mapToLong(Recovery::cost).sum() / blocks;
  }

  /** Returns the share of the L2ARC that came back, over all kills; NaN if it was always empty. */
  public double warmShare() {
    double before = recoveries.stream().mapToLong(Recovery::l2BytesBefore).sum();
    // A feed may land between the last report and the kill, which is not to count as over 100%.
    return recoveries.stream().mapToLong(r -> Math.min(r.l2BytesAfter, r.l2BytesBefore)).sum()
        / before;
  }

  /** Returns the mean time to reopen and rebuild. */
  public double meanRecoveryNanos() {
    return recoveries.stream().mapToLong(Recovery::nanos).average().orElse(Double.NaN);
  }
}
