package io.arcstore.arc.internal;

import io.arcstore.arc.internal.memory.LongList;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * What listeners are owed. It is noted under the lock, and told by each operation once it holds no
 * lock or claim, so the backlog is only what the operations under way have evicted.
 */
public final class Callbacks {
  private static final Logger LOG = System.getLogger("io.arcstore");

  private final Arc arc;
  private final LongList evicted = new LongList();

  /** A listener that uses the cache may evict more, which must not call it from within itself. */
  private final ThreadLocal<Boolean> telling = new ThreadLocal<>();

  private volatile @Nullable LongConsumer evictionListener;
  private volatile LongConsumer pruneListener = bytes -> {};
  private volatile boolean owed;
  private boolean pruneWanted;

  Callbacks(Arc arc) {
    this.arc = arc;
  }

  /** Sets who is told the key of each evicted block, and who is asked to unpin metadata. */
  public void listen(@Nullable LongConsumer onEviction, LongConsumer onPrune) {
    evictionListener = onEviction;
    pruneListener = onPrune;
  }

  /** Tells the listeners what they are owed. The caller holds no lock and no claim. */
  public void run() {
    if (owed && telling.get() == null) {
      telling.set(true);
      try {
        tell();
      } finally {
        telling.remove();
      }
    }
  }

  void evicted(long key) {
    if (evictionListener != null) {
      evicted.addLong(key);
      owed = true;
    }
  }

  void wantPrune() {
    pruneWanted = true;
    owed = true;
  }

  private void tell() {
    long[] keys;
    boolean prune;
    arc.lock.lock();
    try {
      keys = evicted.toLongArray();
      prune = pruneWanted;
      arc.counters.add(Counter.ARC_PRUNE, prune ? 1 : 0);
      evicted.clear();
      pruneWanted = false;
      owed = false;
    } finally {
      arc.lock.unlock();
    }
    LongConsumer listener = evictionListener;
    for (int i = 0; listener != null && i < keys.length; i++) {
      call(listener, keys[i]);
    }
    if (prune) {
      call(pruneListener, arc.metaPruneBytes());
    }
  }

  private static void call(LongConsumer listener, long argument) {
    try {
      listener.accept(argument);
    } catch (RuntimeException e) {
      LOG.log(Level.WARNING, "a cache listener failed", e);
    }
  }
}
