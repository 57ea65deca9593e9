/** Which copies the devices hold and which may be served, in RAM. It does no I/O. */
@NullMarked
package io.arcstore.l2arc.internal.index;

import org.jspecify.annotations.NullMarked;
