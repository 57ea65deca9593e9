package io.arcstore.stress.crash;

import io.arcstore.stress.workload.WorkloadOptions;
import java.util.Map;

/**
 * What a child process is to do. It reads this as one line of JSON, and starts when it has.
 *
 * @param data the pool's root
 * @param versions the file that it shares with its parent
 * @param spare the second cache device
 * @param tier the tier's device, or the empty string
 */
record CrashChildConfig(
    WorkloadOptions work,
    Map<String, String> settings,
    String data,
    String versions,
    String spare,
    String tier,
    boolean faults,
    boolean churn,
    long seed) {}
