/** Reads and writes that reach a real disk, beside the same raw I/O. */
@NullMarked
package io.arcstore.bench.disk;

import org.jspecify.annotations.NullMarked;
