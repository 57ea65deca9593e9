/** Locks that are held for microseconds. */
@NullMarked
package io.arcstore.arc.internal.lock;

import org.jspecify.annotations.NullMarked;
