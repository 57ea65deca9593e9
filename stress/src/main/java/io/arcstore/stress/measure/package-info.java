/** Client threads, and what is measured while they run. */
@NullMarked
package io.arcstore.stress.measure;

import org.jspecify.annotations.NullMarked;
