/** The registry of settings, their sources and checks, and live changes. */
@NullMarked
package io.arcstore.tunables.internal;

import org.jspecify.annotations.NullMarked;
