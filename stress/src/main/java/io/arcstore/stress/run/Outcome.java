package io.arcstore.stress.run;

import io.arcstore.stress.check.Findings;
import io.arcstore.stress.crash.CrashResults;
import io.arcstore.stress.setup.RawDisk;
import io.arcstore.testkit.fault.Fault;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a run measured and found. After a finding, the later parts are missing.
 *
 * @param sameDisk whether the origin and the cache device were on one disk
 */
public record Outcome(
    Plan plan,
    boolean sameDisk,
    List<RawDisk> disks,
    List<SetupResult> runs,
    CrashResults kills,
    @Nullable Restart restart,
    Findings findings) {

  public boolean passed() {
    return findings.isEmpty();
  }

  /** Returns the operations that were verified, those of warm-ups aside. */
  public long operations() {
    return kills.operations()
        + runs.stream().mapToLong(run -> run.recording().latest().total()).sum();
  }

  /** Returns how many tunables and devices were changed under load. */
  public long changes() {
    return kills.changes() + runs.stream().mapToLong(SetupResult::changes).sum();
  }

  /** Returns how often each fault was injected. */
  public Map<Fault, Long> injected() {
    Map<Fault, Long> total = new EnumMap<>(Fault.class);
    total.putAll(kills.injected());
    runs.forEach(run -> run.injected().forEach((fault, n) -> total.merge(fault, n, Long::sum)));
    return total;
  }
}
