/** Which blocks stay. Nothing outside this package knows the lists. */
@NullMarked
package io.arcstore.arc.internal.policy;

import org.jspecify.annotations.NullMarked;
