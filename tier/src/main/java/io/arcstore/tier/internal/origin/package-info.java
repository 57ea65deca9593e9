/** All that changes the origin: flushes, writes around the tier, renames and the marker. */
@NullMarked
package io.arcstore.tier.internal.origin;

import org.jspecify.annotations.NullMarked;
