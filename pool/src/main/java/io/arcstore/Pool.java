package io.arcstore;

import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.CopyOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.FileAttribute;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.LongConsumer;
import java.util.function.ObjLongConsumer;

/**
 * A directory of ordinary files, cached by an ARC in RAM and an optional L2ARC on an SSD.
 *
 * <pre>{@code
 * try (Pool pool = Pool.builder(Path.of("/hdd/data")).arcMax("4G")
 *         .cacheDevice(Path.of("/ssd/l2arc"), "200G").open();
 *     PoolFile file = pool.open("table.db", READ, WRITE)) {
 *   file.write(buffer, offset);
 *   try (PinnedBlock block = file.pin(offset)) {
 *     use(block.buffer());
 *   }
 * }
 * }</pre>
 *
 * <p>Names are relative to the {@linkplain #root root}; one that leads out of it by {@code ..} is
 * an {@link IllegalArgumentException}. A pool is safe for many threads, and an interrupt neither
 * fails a call nor closes anything. After {@link #close}, methods other than {@code root}, {@code
 * isOpen} and {@code close} throw {@link IllegalStateException}. Only arcstore implements this
 * interface.
 */
public interface Pool extends Closeable {

  /** Starts to describe a pool over {@code root}, an existing directory of any file system. */
  static Builder builder(Path root) {
    return new Builder(root);
  }

  /** Returns the absolute path of the origin directory. */
  Path root();

  /** Opens a file with the options and the exceptions of {@code FileChannel.open}. */
  default PoolFile open(String name, OpenOption... options) throws IOException {
    return open(name, new HashSet<>(Arrays.asList(options)));
  }

  /** Opens a file, giving it {@code attributes} if this creates it. */
  PoolFile open(String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException;

  /** Deletes a file, link or empty directory. An open file stays usable until it is closed. */
  void delete(String name) throws IOException;

  /** Renames a file or directory as {@code Files.move} does, keeping what is cached of it. */
  void rename(String from, String to, CopyOption... options) throws IOException;

  /** Makes a directory's entries outlive a power cut. The empty name is the root. */
  void forceDirectory(String name) throws IOException;

  /** Returns the statistics as they are now. */
  Statistics statistics();

  /** Returns the hits and misses of each file that is open or still cached, by name. */
  Map<String, FileStatistics> fileStatistics();

  /** Returns each setting's effective value by name: a {@link Long} or a {@link String}. */
  Map<String, Object> tunables();

  /**
   * Changes settings while running: all of them, or none.
   *
   * @throws IllegalArgumentException naming the key, the value and what is allowed
   */
  void tune(Map<String, ?> changes);

  /**
   * Adds an L2ARC device, restoring what it holds of this pool.
   *
   * @param size such as {@code "200G"}
   * @throws IOException if it cannot be used, saying why
   */
  void addCacheDevice(Path device, String size) throws IOException;

  /**
   * Stops using an L2ARC device, and leaves it ready to be added again.
   *
   * @throws IllegalArgumentException if the pool has no such device
   */
  void removeCacheDevice(Path device) throws IOException;

  /** Returns the state of each L2ARC device, those that are out of use included. */
  List<CacheDevice> cacheDevices();

  /** Returns whether {@link #close} has not been called. */
  boolean isOpen();

  /** Closes the files, ends the threads and returns the memory. Pins stay valid until released. */
  @Override
  void close() throws IOException;

  /** The settings of a pool that is not open yet. They are checked together, by {@link #open}. */
  final class Builder {
    private final Path root;
    private final Map<String, Object> settings = new LinkedHashMap<>();
    private final List<Path> devices = new ArrayList<>();
    private final List<String> deviceSizes = new ArrayList<>();
    private Environment environment = Environment.system();

    private Builder(Path root) {
      this.root = Objects.requireNonNull(root, "root");
    }

    /** Sets {@code zfs_arc_max}, the limit on all the cache's memory, such as {@code "4G"}. */
    public Builder arcMax(String size) {
      return set("zfs_arc_max", size);
    }

    /** Adds an L2ARC file or block device of a size such as {@code "200G"}. */
    public Builder cacheDevice(Path device, String size) {
      devices.add(Objects.requireNonNull(device, "device"));
      deviceSizes.add(Objects.requireNonNull(size, "size"));
      set("cache_device", List.copyOf(devices));
      return set("cache_size", String.join(",", deviceSizes));
    }

    /** Sets any key of the manual's table to a string, number, boolean or path. */
    public Builder set(String key, Object value) {
      settings.put(Objects.requireNonNull(key, "key"), Objects.requireNonNull(value, key));
      return this;
    }

    /** Sets several keys. */
    public Builder set(Map<String, ?> values) {
      values.forEach(this::set);
      return this;
    }

    /**
     * Tells {@code listener} the file name and offset of each block that eviction takes from RAM.
     * It runs with no lock held, on the thread that needed the room, and may use the pool.
     */
    public Builder onEviction(ObjLongConsumer<String> listener) {
      environment = environment.withEvictionListener(Objects.requireNonNull(listener));
      return this;
    }

    /**
     * Asks {@code listener} to release pins on so many bytes of metadata, whenever pins keep
     * metadata over {@code zfs_arc_meta_limit}. It runs with no lock held.
     */
    public Builder onPrune(LongConsumer listener) {
      environment = environment.withPruneListener(Objects.requireNonNull(listener));
      return this;
    }

    /**
     * Opens the pool.
     *
     * @throws IllegalArgumentException if a setting is wrong, naming its key
     */
    public Pool open() throws IOException {
      return PoolEngine.open(root, settings, environment);
    }
  }
}
