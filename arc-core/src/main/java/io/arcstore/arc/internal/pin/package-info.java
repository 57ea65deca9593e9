/** Blocks that are held in place for a user. */
@NullMarked
package io.arcstore.arc.internal.pin;

import org.jspecify.annotations.NullMarked;
