/** Kills a process that is using a pool, and checks what comes back. */
@NullMarked
package io.arcstore.stress.crash;

import org.jspecify.annotations.NullMarked;
