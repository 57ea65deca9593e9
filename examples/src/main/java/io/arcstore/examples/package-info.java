/** Small programs, each complete in one file. Each takes a directory and a cache file. */
@NullMarked
package io.arcstore.examples;

import org.jspecify.annotations.NullMarked;
