/** The real disks: direct I/O that survives interrupts, on shared and bounded descriptors. */
@NullMarked
package io.arcstore.vdev.internal.disk;

import org.jspecify.annotations.NullMarked;
