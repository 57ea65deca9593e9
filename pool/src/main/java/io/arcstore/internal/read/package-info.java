/** Misses and read-ahead. */
@NullMarked
package io.arcstore.internal.read;

import org.jspecify.annotations.NullMarked;
