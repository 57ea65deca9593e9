/** The disks as the engine sees them. Everything above does its I/O through these interfaces. */
@NullMarked
package io.arcstore.vdev.internal;

import org.jspecify.annotations.NullMarked;
