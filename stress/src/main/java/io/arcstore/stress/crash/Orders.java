package io.arcstore.stress.crash;

import io.arcstore.stress.workload.Work;
import java.util.Map;

/**
 * What a child process is to do. It reads this as one line of JSON, and starts when it has.
 *
 * @param data the pool's root
 * @param ledger the file that it shares with its parent
 * @param spare the second cache device
 * @param tier the tier's device, or the empty string
 */
record Orders(
    Work work,
    Map<String, String> settings,
    String data,
    String ledger,
    String spare,
    String tier,
    boolean faults,
    boolean churn,
    long seed) {}
