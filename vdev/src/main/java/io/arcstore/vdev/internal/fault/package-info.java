/** Seeded faults, injected into working disks. */
@NullMarked
package io.arcstore.vdev.internal.fault;

import org.jspecify.annotations.NullMarked;
