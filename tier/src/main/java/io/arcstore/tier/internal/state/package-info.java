/** What the device holds: the block map in memory, its journal, and the slots. */
@NullMarked
package io.arcstore.tier.internal.state;

import org.jspecify.annotations.NullMarked;
