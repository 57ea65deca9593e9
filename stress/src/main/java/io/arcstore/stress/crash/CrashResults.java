package io.arcstore.stress.crash;

import io.arcstore.testkit.fault.Fault;
import java.util.List;
import java.util.Map;

/**
 * The totals of a series of kills.
 *
 * @param whileOpening those aimed at a process that was recovering from the kill before
 * @param operations those that the children had verified by their last report
 */
public record CrashResults(
    int count,
    int whileOpening,
    long operations,
    long changes,
    Map<Fault, Long> injected,
    List<Recovery> recoveries) {
  public static final CrashResults NONE = new CrashResults(0, 0, 0, 0, Map.of(), List.of());

  /**
   * One reopening.
   *
   * @param l2BytesBefore {@code l2_size} as last reported before the kill
   * @param l2BytesAfter {@code l2_size} once every restored block had been read
   * @param l2Hits the blocks that the check then read from the L2ARC
   * @param nanos from the start of the open to the end of the rebuild
   */
  public record Recovery(
      int kill, long l2BytesBefore, long l2BytesAfter, long l2Hits, long nanos) {}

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
