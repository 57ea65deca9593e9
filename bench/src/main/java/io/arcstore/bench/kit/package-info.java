/** What the rows share: their data, their timing, and the table's figures. */
@NullMarked
package io.arcstore.bench.kit;

import org.jspecify.annotations.NullMarked;
