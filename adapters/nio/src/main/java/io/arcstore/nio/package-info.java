/** A pool as a {@link java.nio.file.FileSystem}, for any store that accepts a {@code Path}. */
@NullMarked
package io.arcstore.nio;

import org.jspecify.annotations.NullMarked;
