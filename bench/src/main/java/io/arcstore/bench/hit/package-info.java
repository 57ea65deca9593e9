/** Hits in RAM, beside other caches. */
@NullMarked
package io.arcstore.bench.hit;

import org.jspecify.annotations.NullMarked;
