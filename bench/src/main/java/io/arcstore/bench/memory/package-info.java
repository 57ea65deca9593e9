/** Memory as the operating system sees it, and the rebuild of a full device. */
@NullMarked
package io.arcstore.bench.memory;

import org.jspecify.annotations.NullMarked;
