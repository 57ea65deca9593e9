/** The off-heap ARC on its own, and the blocks that it lends out. */
@NullMarked
package io.arcstore.arc;

import org.jspecify.annotations.NullMarked;
