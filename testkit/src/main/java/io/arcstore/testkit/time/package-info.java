/** A clock and background work that a test steps by hand. */
@NullMarked
package io.arcstore.testkit.time;

import org.jspecify.annotations.NullMarked;
