/** What a workload runs on: its files, its pool, and what is done to them meanwhile. */
@NullMarked
package io.arcstore.stress.setup;

import org.jspecify.annotations.NullMarked;
