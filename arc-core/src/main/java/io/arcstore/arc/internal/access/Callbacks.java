package io.arcstore.arc.internal.access;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.lock.BriefLock;
import io.arcstore.arc.internal.memory.LongList;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The calls that are due to listeners. They are noted under a shard's lock, and made by each
 * operation once it holds no lock or claim, so the backlog is only what the operations under way
 * have evicted.
 */
public final class Callbacks {
  private static final Logger LOG = System.getLogger("io.arcstore");

  private final BriefLock lock = new BriefLock();
  private final LongAdder prunes = new LongAdder();
  private final LiveSettings settings;

  @GuardedBy("lock")
  private final LongList evicted = new LongList();

  /** A listener that uses the cache may evict more, which must not call it from within itself. */
  private final ThreadLocal<Boolean> telling = new ThreadLocal<>();

  private volatile @Nullable LongConsumer evictionListener;
  private volatile LongConsumer pruneListener = bytes -> {};
  private volatile boolean due;
  private volatile boolean pruneWanted;

  public Callbacks(LiveSettings settings) {
    this.settings = settings;
  }

  /** Sets who is told the key of each evicted block, and who is asked to unpin metadata. */
  public void listen(@Nullable LongConsumer onEviction, LongConsumer onPrune) {
    evictionListener = onEviction;
    pruneListener = onPrune;
  }

  /** Makes the calls that are due. The caller holds no lock and no claim. */
  public void run() {
    if (due && telling.get() == null) {
      telling.set(true);
      try {
        tell();
      } finally {
        telling.remove();
      }
    }
  }

  /** Notes an eviction. */
  public void evicted(long key) {
    if (evictionListener != null) {
      lock.lock();
      try {
        evicted.addLong(key);
        due = true;
      } finally {
        lock.unlock();
      }
    }
  }

  public void wantPrune() {
    pruneWanted = true;
    due = true;
  }

  /** Returns how often the prune listener has been called. */
  public long prunes() {
    return prunes.sum();
  }

  private void tell() {
    long[] keys;
    boolean prune;
    lock.lock();
    try {
      keys = evicted.toLongArray();
      prune = pruneWanted;
      prunes.add(prune ? 1 : 0);
      evicted.clear();
      pruneWanted = false;
      due = false;
    } finally {
      lock.unlock();
    }
    LongConsumer listener = evictionListener;
    for (int i = 0; listener != null && i < keys.length; i++) {
      call(listener, keys[i]);
    }
    if (prune) {
      call(pruneListener, settings.current().get(Tunables.ZFS_ARC_META_PRUNE));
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
