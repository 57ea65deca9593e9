/** Where hits are recorded with no lock, until the policy hears of them. */
@NullMarked
package io.arcstore.arc.internal.buffer;

import org.jspecify.annotations.NullMarked;
