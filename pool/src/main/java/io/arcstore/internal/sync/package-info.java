/** Fsyncs and stamps: when a file's cached blocks may outlive a failure, a close or a restart. */
@NullMarked
package io.arcstore.internal.sync;

import org.jspecify.annotations.NullMarked;
