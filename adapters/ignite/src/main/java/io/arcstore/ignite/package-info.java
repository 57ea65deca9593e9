/** Gives an Apache Ignite 2 node's partition files an ARC and an L2ARC. */
@NullMarked
package io.arcstore.ignite;

import org.jspecify.annotations.NullMarked;
