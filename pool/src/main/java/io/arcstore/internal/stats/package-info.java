/** What the pool counts, times and traces, beside what the ARC and the L2ARC do. */
@NullMarked
package io.arcstore.internal.stats;

import org.jspecify.annotations.NullMarked;
