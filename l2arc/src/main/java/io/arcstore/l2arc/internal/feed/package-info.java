/** What is written to the devices, and when. One thread at a time does so, under the feed lock. */
@NullMarked
package io.arcstore.l2arc.internal.feed;

import org.jspecify.annotations.NullMarked;
