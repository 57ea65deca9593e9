/** What a device's journal says: its files, the pages of its log, and where its rotor is. */
@NullMarked
package io.arcstore.l2arc.internal.catalog;

import org.jspecify.annotations.NullMarked;
