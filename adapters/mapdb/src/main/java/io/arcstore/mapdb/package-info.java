/** MapDB on a mount. */
@NullMarked
package io.arcstore.mapdb;

import org.jspecify.annotations.NullMarked;
