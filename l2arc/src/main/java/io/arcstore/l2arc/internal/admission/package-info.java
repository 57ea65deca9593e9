/** Which blocks are worth a place on a device that is full. */
@NullMarked
package io.arcstore.l2arc.internal.admission;

import org.jspecify.annotations.NullMarked;
