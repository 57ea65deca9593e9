/** YCSB's core workloads on H2 MVStore, with every record checked. */
@NullMarked
package io.arcstore.stress.ycsb;

import org.jspecify.annotations.NullMarked;
