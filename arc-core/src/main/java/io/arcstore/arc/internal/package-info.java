/**
 * The ARC's machinery; start at {@link io.arcstore.arc.internal.Arc}. Public only for sibling
 * modules.
 */
@NullMarked
package io.arcstore.arc.internal;

import org.jspecify.annotations.NullMarked;
