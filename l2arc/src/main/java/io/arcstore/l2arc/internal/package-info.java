/**
 * The L2ARC; start at {@link io.arcstore.l2arc.internal.L2Arc}. Public only for sibling modules.
 */
@NullMarked
package io.arcstore.l2arc.internal;

import org.jspecify.annotations.NullMarked;
