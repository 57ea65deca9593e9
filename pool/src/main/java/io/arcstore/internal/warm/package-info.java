/** Reads of the origin for the L2ARC's sake: verifying its copies, and filling it. */
@NullMarked
package io.arcstore.internal.warm;

import org.jspecify.annotations.NullMarked;
