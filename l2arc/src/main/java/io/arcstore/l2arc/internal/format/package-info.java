/** What a cache device holds, byte for byte. docs/guarantees.md describes it. */
@NullMarked
package io.arcstore.l2arc.internal.format;

import org.jspecify.annotations.NullMarked;
