/** One cache device at a time: opening it, its reads, its rotor, its journal and its health. */
@NullMarked
package io.arcstore.l2arc.internal.device;

import org.jspecify.annotations.NullMarked;
