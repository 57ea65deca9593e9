package io.arcstore.arc;

import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.LoadingCache;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.time.SystemScheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The off-heap ARC with no files under it: blocks of any length up to 1 MiB, by 64-bit key, from a
 * {@link Loader}. Safe for many threads.
 *
 * <pre>{@code
 * try (BlockCache cache = BlockCache.builder(key -> fetch(key)).set("zfs_arc_max", "1G").open();
 *     PinnedBlock block = cache.pin(42)) {
 *   use(block.getLong(0));
 * }
 * }</pre>
 *
 * <p>The cache writes nothing back. Change a block where it lives first, then {@link #put} or
 * {@link #invalidate} it here. After {@link #close}, other methods throw {@link
 * IllegalStateException}. Only arcstore implements this interface.
 */
public interface BlockCache extends AutoCloseable {

  /** Starts to describe a cache over {@code loader}. */
  static Builder builder(Loader loader) {
    return new Builder(loader);
  }

  /**
   * Copies a block from {@code offset} into {@code target}, loading it if need be. If pins leave no
   * room, it is read without being cached.
   *
   * @return the bytes copied: what {@code target} has room for, or fewer if the block ends first
   */
  int read(long key, int offset, ByteBuffer target) throws IOException;

  /**
   * Pins a block, loading it if need be.
   *
   * @throws CacheFullException if other pins leave no room
   */
  PinnedBlock pin(long key) throws IOException;

  /**
   * Takes a copy of a block to change it. The commit is a {@link #put}.
   *
   * @throws CacheFullException if pins leave no room
   */
  EditedBlock edit(long key) throws IOException;

  /** Makes what remains of {@code contents} the block. A load under way does not undo this. */
  void put(long key, ByteBuffer contents);

  /** Forgets a block. A load under way does not undo this, and pins keep their snapshot. */
  void invalidate(long key);

  /** Returns the statistics as they are now, by their names in ZFS's arcstats. */
  Map<String, Long> statistics();

  /**
   * Changes settings while running: all of them, or none.
   *
   * @throws IllegalArgumentException naming the key, the value and what is allowed
   */
  void tune(Map<String, ?> changes);

  /** Ends the thread and returns the memory. Pins stay valid until they are released. */
  @Override
  void close();

  /**
   * Where blocks come from. Concurrent misses on one key share one call, made with no lock held.
   */
  @FunctionalInterface
  interface Loader {
    /** Returns a buffer whose remaining 1 byte to 1 MiB are the block. The cache copies them. */
    ByteBuffer load(long key) throws IOException;

    /** Returns whether a block counts against {@code zfs_arc_meta_limit}. */
    default boolean isMetadata(long key) {
      return false;
    }
  }

  /** The settings of a cache that is not open yet. */
  final class Builder {
    private final Loader loader;
    private final Map<String, Object> settings = new LinkedHashMap<>();
    private @Nullable LongConsumer evictionListener;
    private LongConsumer pruneListener = bytes -> {};

    private Builder(Loader loader) {
      this.loader = Objects.requireNonNull(loader, "loader");
    }

    /** Sets one of the ARC's keys of the manual's table, such as {@code zfs_arc_max}. */
    public Builder set(String key, Object value) {
      settings.put(Objects.requireNonNull(key, "key"), Objects.requireNonNull(value, key));
      return this;
    }

    /** Tells {@code listener} the key of each evicted block. It runs with no lock held. */
    public Builder onEviction(LongConsumer listener) {
      evictionListener = Objects.requireNonNull(listener);
      return this;
    }

    /**
     * Asks {@code listener} to release pins on so many bytes of metadata, whenever pins keep
     * metadata over {@code zfs_arc_meta_limit}. It runs with no lock held.
     */
    public Builder onPrune(LongConsumer listener) {
      pruneListener = Objects.requireNonNull(listener);
      return this;
    }

    /**
     * Opens the cache.
     *
     * @throws IllegalArgumentException if a setting is wrong, naming its key
     */
    public BlockCache open() throws IOException {
      var live = new LiveSettings(Settings.of(settings));
      Arc arc = Arc.open(live, new SystemScheduler(), null);
      arc.callbacks().listen(evictionListener, pruneListener);
      return new LoadingCache(arc, loader);
    }
  }
}
