/** A pool's statistics as Micrometer meters. */
@NullMarked
package io.arcstore.micrometer;

import org.jspecify.annotations.NullMarked;
