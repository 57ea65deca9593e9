/** H2's MVStore and SQL databases on a mount. */
@NullMarked
package io.arcstore.h2;

import org.jspecify.annotations.NullMarked;
