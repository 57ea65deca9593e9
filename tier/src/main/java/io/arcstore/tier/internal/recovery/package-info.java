/** Opening a device, and comparing what it holds with the origin. */
@NullMarked
package io.arcstore.tier.internal.recovery;

import org.jspecify.annotations.NullMarked;
