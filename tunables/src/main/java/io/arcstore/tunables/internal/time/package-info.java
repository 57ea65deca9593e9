/** The injected clock and background work, on which every module acts out its timed settings. */
@NullMarked
package io.arcstore.tunables.internal.time;

import org.jspecify.annotations.NullMarked;
