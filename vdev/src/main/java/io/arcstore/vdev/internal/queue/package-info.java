/** The origin's queue: demand goes first, and read-ahead and background work take what is left. */
@NullMarked
package io.arcstore.vdev.internal.queue;

import org.jspecify.annotations.NullMarked;
