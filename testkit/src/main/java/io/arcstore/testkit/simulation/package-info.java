/** Disks in memory that fail, crash and lose power at a chosen I/O, replayable from a seed. */
@NullMarked
package io.arcstore.testkit.simulation;

import org.jspecify.annotations.NullMarked;
