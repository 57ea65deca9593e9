/** The {@code arcstore} command. */
@NullMarked
package io.arcstore.cli;

import org.jspecify.annotations.NullMarked;
