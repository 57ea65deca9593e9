/** Reading, loading and writing blocks. */
@NullMarked
package io.arcstore.arc.internal.access;

import org.jspecify.annotations.NullMarked;
