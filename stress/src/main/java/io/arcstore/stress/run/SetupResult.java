package io.arcstore.stress.run;

import io.arcstore.stress.measure.Memory;
import io.arcstore.stress.measure.Recording;
import io.arcstore.stress.setup.CacheSetup;
import io.arcstore.testkit.fault.Fault;
import java.util.Map;

/**
 * The timed run of one setup.
 *
 * @param warmUpSeconds how long the warm-up took, the modelled disk's skipped waits included
 * @param statistics the pool's at the end, counted from its opening
 * @param tunables the pool's at the start
 * @param changes how many tunables and devices were changed meanwhile
 */
public record SetupResult(
    CacheSetup setup,
    double warmUpSeconds,
    Recording recording,
    Memory memoryAtStart,
    Memory memoryAtEnd,
    Map<String, Long> statistics,
    Map<String, Object> tunables,
    long changes,
    Map<Fault, Long> injected) {}
