package io.arcstore.stress.run;

/**
 * How long a run lasts, and what is done to the pool meanwhile.
 *
 * @param seconds how long each setup is measured; infinite if only {@code operations} ends it
 * @param operations after how many each setup ends, if that is sooner
 * @param warmUpSeconds how long each runs first, unmeasured, after the L2ARC has been filled
 * @param probeSeconds how long each measurement of a raw disk takes, or 0 for none
 * @param compare whether the setups with less of the hierarchy run too
 * @param kills how many child processes are killed afterwards
 * @param churn whether tunables and devices change meanwhile
 */
public record RunOptions(
    double seconds,
    long operations,
    double warmUpSeconds,
    double probeSeconds,
    boolean compare,
    int kills,
    boolean faults,
    boolean churn) {

  public RunOptions {
    if (!(seconds > 0)) {
      throw new IllegalArgumentException("--seconds must be above 0");
    } else if (operations < 1) {
      throw new IllegalArgumentException("--operations must be 1 or more");
    } else if (!(warmUpSeconds >= 0) || Double.isInfinite(warmUpSeconds)) {
      throw new IllegalArgumentException("--warm-up must be 0 or more");
    } else if (kills < 0) {
      throw new IllegalArgumentException("--crash must be 0 or more");
    }
  }
}
