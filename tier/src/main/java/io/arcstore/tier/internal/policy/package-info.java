/** What decides which blocks the tier holds. Nothing here does I/O, and nothing is thread-safe. */
@NullMarked
package io.arcstore.tier.internal.policy;

import org.jspecify.annotations.NullMarked;
