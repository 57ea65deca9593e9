/** Cached files: the read and write paths, read-ahead, and the table of files. */
@NullMarked
package io.arcstore.internal.file;

import org.jspecify.annotations.NullMarked;
