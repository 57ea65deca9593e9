package io.arcstore.l2arc.internal.feed;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.lock.BriefLock;
import io.arcstore.l2arc.internal.device.CacheVdev;
import io.arcstore.l2arc.internal.index.L2File;
import io.arcstore.l2arc.internal.index.PendingBlocks;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** {@link PendingBlocks} for callers who hold no lock. */
final class Announcements {
  private final List<CacheVdev> devices;
  private final BriefLock lock;

  @GuardedBy("lock")
  private final PendingBlocks pending;

  Announcements(List<CacheVdev> devices, PendingBlocks pending, BriefLock indexLock) {
    this.devices = devices;
    this.pending = pending;
    this.lock = indexLock;
  }

  /** Announces a block, or returns null if a device has it or is about to. */
  PendingBlocks.@Nullable Pending announceNew(L2File file, long block) {
    lock.lock();
    try {
      for (CacheVdev device : devices) {
        if (device.measure((index, files) -> files.find(file, block), NIL) != NIL) {
          return null;
        }
      }
      return pending.announce(file, block);
    } finally {
      lock.unlock();
    }
  }

  /** Announces a block that a device has, or returns null if it is being written already. */
  PendingBlocks.@Nullable Pending announceAgain(L2File file, long block) {
    lock.lock();
    try {
      return pending.announce(file, block);
    } finally {
      lock.unlock();
    }
  }

  /** Ends an announcement, and returns whether a write had cancelled it. */
  boolean withdraw(PendingBlocks.Pending block) {
    lock.lock();
    try {
      pending.withdraw(block);
      return block.isCancelled();
    } finally {
      lock.unlock();
    }
  }
}
