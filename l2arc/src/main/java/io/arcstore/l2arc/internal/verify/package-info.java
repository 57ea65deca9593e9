/** Compares unverified copies with the origin's bytes, so that they can be served again. */
@NullMarked
package io.arcstore.l2arc.internal.verify;

import org.jspecify.annotations.NullMarked;
