/** The pool's machinery. Public only for sibling modules, and free to change. */
@NullMarked
package io.arcstore.internal;

import org.jspecify.annotations.NullMarked;
