/** A hard disk's timing, for people who have only one fast disk. */
@NullMarked
package io.arcstore.testkit.model;

import org.jspecify.annotations.NullMarked;
