/** The ARC as the L2ARC's feed sees it. */
@NullMarked
package io.arcstore.arc.internal.feed;

import org.jspecify.annotations.NullMarked;
