/** The front door: a {@link io.arcstore.Pool} of cached files over a directory. */
@NullMarked
package io.arcstore;

import org.jspecify.annotations.NullMarked;
