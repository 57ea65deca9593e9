/** An unmodified H2 MVStore under YCSB, and the write-back tier. */
@NullMarked
package io.arcstore.bench.store;

import org.jspecify.annotations.NullMarked;
