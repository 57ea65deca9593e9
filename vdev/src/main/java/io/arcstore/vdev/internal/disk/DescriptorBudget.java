package io.arcstore.vdev.internal.disk;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Holds an origin's descriptors to {@code max_open_files}, by parking the files that have had
 * theirs longest. Files that cannot be parked may take it over the limit: that beats failing. Its
 * monitor is never held over I/O.
 */
final class DescriptorBudget {
  /** Keeps an open cheap when nearly every file is locked, unlinked or busy. */
  private static final int MOST_REFUSALS = 64;

  private final long limit;

  @GuardedBy("this")
  private final Set<FileDescriptors> holders = new LinkedHashSet<>();

  @GuardedBy("this")
  private long held;

  DescriptorBudget(long limit) {
    this.limit = limit;
  }

  /** Parks files until one more descriptor fits. */
  void makeRoom() {
    for (int refusals = 0; refusals < MOST_REFUSALS; ) {
      FileDescriptors candidate = nextCandidate();
      if (candidate == null) {
        return;
      }
      if (!candidate.tryPark()) {
        refusals++;
      }
    }
  }

  synchronized void opened(FileDescriptors holder) {
    holders.add(holder);
    held++;
  }

  synchronized void closed(FileDescriptors holder, boolean wasLast) {
    held--;
    if (wasLast) {
      holders.remove(holder);
    }
  }

  private synchronized @Nullable FileDescriptors nextCandidate() {
    Iterator<FileDescriptors> oldestFirst = holders.iterator();
    if (held < limit || !oldestFirst.hasNext()) {
      return null;
    }
    FileDescriptors oldest = oldestFirst.next();
    oldestFirst.remove();
    holders.add(oldest);
    return oldest;
  }
}
