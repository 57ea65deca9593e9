/** What a tier device holds: two labels, a journal in two halves, and slots for blocks. */
@NullMarked
package io.arcstore.tier.internal.format;

import org.jspecify.annotations.NullMarked;
