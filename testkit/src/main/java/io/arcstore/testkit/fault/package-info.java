/** Seeded faults, injected into working disks. */
@NullMarked
package io.arcstore.testkit.fault;

import org.jspecify.annotations.NullMarked;
