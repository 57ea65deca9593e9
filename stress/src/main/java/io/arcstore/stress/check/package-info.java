/** Data that describes itself, and the checks that tell each way of being wrong from the others. */
@NullMarked
package io.arcstore.stress.check;

import org.jspecify.annotations.NullMarked;
