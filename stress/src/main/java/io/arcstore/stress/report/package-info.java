/** An outcome as text, as JSON and as a page. */
@NullMarked
package io.arcstore.stress.report;

import org.jspecify.annotations.NullMarked;
