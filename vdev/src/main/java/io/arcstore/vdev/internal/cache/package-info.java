/** The vdev cache, which turns small reads of the origin into larger ones and keeps them. */
@NullMarked
package io.arcstore.vdev.internal.cache;

import org.jspecify.annotations.NullMarked;
