/** What would hold up a pool with many more blocks or cores than this machine has. */
@NullMarked
package io.arcstore.bench.scale;

import org.jspecify.annotations.NullMarked;
