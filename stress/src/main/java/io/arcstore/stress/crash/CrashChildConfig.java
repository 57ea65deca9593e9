package io.arcstore.stress.crash;

import io.arcstore.stress.workload.WorkloadOptions;
import java.util.Map;

/**
 * What a child process is to do. It reads this as one line of JSON, and starts when it has.
 *
 * @param folder the workspace's folder
 * @param data the pool's root
 * @param versions the file of expected versions, which it shares with its parent
 * @param spare the second cache device
 */
record CrashChildConfig(
    WorkloadOptions work,
    Map<String, String> settings,
    String folder,
    String data,
    String versions,
    String spare,
    boolean coarseTimes,
    boolean faults,
    boolean churn,
    long seed) {}
