package io.arcstore.arc.internal.memory;

/** What an {@link Arena} needs from the owners of its extents, who have positive ids. */
public interface ExtentOwners {
  /** Returns the size of the owner's extent. */
  int footprint(int owner);

  /** Returns whether {@link #tryLock} would fail just now. */
  boolean isPinned(int owner);

  /** Keeps readers off the extent, or returns false if it is pinned. */
  boolean tryLock(int owner);

  /** Lets readers back on a locked extent, which is now at {@code address}. */
  void unlockAt(int owner, long address);

  /** Gives up a locked extent, by calling {@link Arena#free}. */
  void evict(int owner);
}
