/** How much memory the cache may hold, and finding room within that. */
@NullMarked
package io.arcstore.arc.internal.budget;

import org.jspecify.annotations.NullMarked;
