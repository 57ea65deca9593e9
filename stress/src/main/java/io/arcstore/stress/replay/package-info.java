/** Streams block traces through the real ARC, a real pool, or a policy of the write-back tier. */
@NullMarked
package io.arcstore.stress.replay;

import org.jspecify.annotations.NullMarked;
