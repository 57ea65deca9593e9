/** Off-heap memory that needs no JVM flag and can be given back, and the structures built on it. */
@NullMarked
package io.arcstore.arc.internal.memory;

import org.jspecify.annotations.NullMarked;
