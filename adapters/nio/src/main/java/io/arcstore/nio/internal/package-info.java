/** The {@code arc:} provider. Public only for the service loader, and free to change. */
@NullMarked
package io.arcstore.nio.internal;

import org.jspecify.annotations.NullMarked;
