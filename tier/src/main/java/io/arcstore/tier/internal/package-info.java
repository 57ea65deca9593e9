/** The write-back tier. Start at {@link io.arcstore.tier.internal.Tier}. */
@NullMarked
package io.arcstore.tier.internal;

import org.jspecify.annotations.NullMarked;
