package io.arcstore.stress.run;

import io.arcstore.stress.measure.Recording;

/**
 * The workload from the moment at which the pool begins to open, twice.
 *
 * @param afterKill with the L2ARC as a killed process left it
 * @param cold with an empty L2ARC
 */
public record Restart(Recording afterKill, Recording cold) {}
