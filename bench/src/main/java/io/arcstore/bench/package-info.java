/** The command that runs the benchmarks and prints their table. */
@NullMarked
package io.arcstore.bench;

import org.jspecify.annotations.NullMarked;
