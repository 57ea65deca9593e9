/**
 * The mechanics that the L2ARC's and the tier's device formats have in common. What a label or a
 * record says, and what its loss means, is for each of them to decide.
 */
@NullMarked
package io.arcstore.vdev.internal.format;

import org.jspecify.annotations.NullMarked;
