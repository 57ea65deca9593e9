/** Where blocks are kept: headers, index and memory. It has no opinion on which should stay. */
@NullMarked
package io.arcstore.arc.internal.table;

import org.jspecify.annotations.NullMarked;
