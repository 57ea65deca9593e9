/** Shows cached blocks as Chronicle {@code Bytes}, with no copy. */
@NullMarked
package io.arcstore.chronicle;

import org.jspecify.annotations.NullMarked;
