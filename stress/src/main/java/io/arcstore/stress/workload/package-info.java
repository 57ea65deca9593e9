/** What the harness asks of a workload, and the workloads of plain blocks. */
@NullMarked
package io.arcstore.stress.workload;

import org.jspecify.annotations.NullMarked;
