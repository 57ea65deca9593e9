/** Opening, closing and renaming files, and the handles that users hold. */
@NullMarked
package io.arcstore.internal.handle;

import org.jspecify.annotations.NullMarked;
