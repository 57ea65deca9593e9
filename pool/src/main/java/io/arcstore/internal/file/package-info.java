/** What the pool knows of one file. */
@NullMarked
package io.arcstore.internal.file;

import org.jspecify.annotations.NullMarked;
