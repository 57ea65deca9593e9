/** A whole run of the harness, from its plan to its outcome. */
@NullMarked
package io.arcstore.stress.run;

import org.jspecify.annotations.NullMarked;
