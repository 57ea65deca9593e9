/** Read latencies, counted without HdrHistogram and handed out in its form. */
@NullMarked
package io.arcstore.internal.latency;

import org.jspecify.annotations.NullMarked;
