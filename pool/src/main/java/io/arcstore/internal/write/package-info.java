/** Writes and truncations. */
@NullMarked
package io.arcstore.internal.write;

import org.jspecify.annotations.NullMarked;
