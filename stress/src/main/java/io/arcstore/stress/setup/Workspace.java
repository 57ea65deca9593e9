package io.arcstore.stress.setup;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.arcstore.stress.workload.Progress;
import io.arcstore.tunables.internal.Sizes;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The files and child processes of one run. It creates everything that it hands out, so what it
 * removes at the end, or on Ctrl-C, is never the user's.
 *
 * <p>On Ctrl-C the shutdown hook makes {@link #progress} throw, and waits for the run to unwind and
 * close this. Only if it does not is everything removed from under it.
 */
public final class Workspace implements Closeable {
  /** The second cache device, which {@link LiveChanges} adds and removes. */
  static final long SPARE_BYTES = 8 << 20;

  private static final String PREFIX = "arcstore-stress-";
  private static final long RESERVE_BYTES = 64 << 20;
  private static final long UNWIND_SECONDS = 15;

  private final Disks disks;
  private final Progress shown;
  private final List<Path> created = new CopyOnWriteArrayList<>();
  private final Set<Process> children = ConcurrentHashMap.newKeySet();
  private final Map<FileStore, Long> needs = new LinkedHashMap<>();
  private final CountDownLatch closed = new CountDownLatch(1);
  private final Thread hook = new Thread(this::onShutdown, "stress-cleanup");
  private final Path folder;
  private final Path cache;
  private final Path spare;
  private final @Nullable Path tier;
  private volatile boolean interrupted;

  /**
   * Checks the paths and their free space, then creates the files.
   *
   * @throws IllegalArgumentException if a path is unusable, saying why
   */
  public Workspace(Disks disks, long originBytes, Progress progress) throws IOException {
    this.disks = disks;
    this.shown = progress;
    if (!Files.isDirectory(disks.origin())) {
      String why = Files.exists(disks.origin()) ? "not a directory" : "no such directory";
      throw new IllegalArgumentException("--origin " + disks.origin() + ": " + why);
    }
    Path wantedTier = disks.tier();
    Path cacheFolder = folderOf("--cache", disks.cache());
    need(disks.origin(), originBytes);
    need(cacheFolder, disks.cacheBytes() + SPARE_BYTES);
    if (wantedTier != null) {
      need(folderOf("--tier", wantedTier), disks.tierBytes());
    }
    Runtime.getRuntime().addShutdownHook(hook);
    try {
      folder = own(Files.createTempDirectory(disks.origin().toRealPath(), PREFIX));
      Files.createDirectory(data());
      cache = createDevice("--cache", disks.cache());
      spare = own(Files.createTempFile(cacheFolder, PREFIX, ".spare"));
      tier = wantedTier == null ? null : createDevice("--tier", wantedTier);
    } catch (IOException | RuntimeException e) {
      close();
      throw e;
    }
  }

  /** Returns our folder on the origin, for files that are no part of the pool. */
  public Path folder() {
    return folder;
  }

  /** Returns the root of the pool. */
  public Path data() {
    return folder.resolve("data");
  }

  public Path cache() {
    return cache;
  }

  public Path spare() {
    return spare;
  }

  /** Returns {@code given} with the devices of one setup, and no others. */
  public Map<String, String> settings(CacheSetup setup, Map<String, String> given) {
    Map<String, String> settings = new LinkedHashMap<>(given);
    boolean tiered = setup == CacheSetup.TIER;
    settings.put("cache_device", setup.hasL2arc() ? cache.toString() : "");
    settings.put("cache_size", setup.hasL2arc() ? Long.toString(disks.cacheBytes()) : "");
    settings.put("tier_device", tiered ? String.valueOf(tier) : "");
    settings.put("tier_size", tiered ? Long.toString(disks.tierBytes()) : "0");
    if (setup == CacheSetup.NO_CACHE) {
      settings.keySet().removeIf(key -> key.startsWith("primarycache"));
      settings.put("primarycache", "none");
    }
    return settings;
  }

  /** Empties the cache devices, so that the next run starts cold. */
  public void emptyCaches() throws IOException {
    Files.write(cache, new byte[0]);
    Files.write(spare, new byte[0]);
  }

  /** Returns the run's progress, which is also where an interrupted run is stopped. */
  public Progress progress() {
    return new Progress() {
      @Override
      public void update(String status) {
        if (interrupted) {
          throw new CancellationException("interrupted");
        }
        shown.update(status);
      }

      @Override
      public void note(String line) {
        shown.note(line);
      }
    };
  }

  /** Throws if a disk is about to fill up, whoever is filling it. */
  public void checkSpaceLeft() throws IOException {
    for (FileStore store : needs.keySet()) {
      if (store.getUsableSpace() < RESERVE_BYTES / 2) {
        throw new IOException("stopped, because " + store + " is nearly full");
      }
    }
  }

  /** Starts a process that will not outlive this workspace. */
  public Process start(ProcessBuilder builder) throws IOException {
    children.removeIf(child -> !child.isAlive());
    Process child = builder.start();
    children.add(child);
    return child;
  }

  @Override
  public void close() throws IOException {
    try {
      removeAll();
    } finally {
      closed.countDown();
    }
    try {
      Runtime.getRuntime().removeShutdownHook(hook);
    } catch (IllegalStateException shuttingDown) {
      interrupted = true;
    }
  }

  private void onShutdown() {
    interrupted = true;
    shown.note("interrupted: removing the run's files");
    try {
      if (!closed.await(UNWIND_SECONDS, SECONDS)) {
        removeAll();
      }
    } catch (IOException | InterruptedException e) {
      shown.note("could not remove " + created + ": " + e);
    }
  }

  private synchronized void removeAll() throws IOException {
    for (Process child : children) {
      // A child that lived on could create a device again after its removal.
      child.destroyForcibly().onExit().completeOnTimeout(child, UNWIND_SECONDS, SECONDS).join();
    }
    for (Path path : created) {
      if (Files.exists(path, NOFOLLOW_LINKS)) {
        try (Stream<Path> tree = Files.walk(path)) {
          for (Path entry : tree.sorted(Comparator.reverseOrder()).toList()) {
            Files.deleteIfExists(entry);
          }
        }
      }
    }
    created.clear();
  }

  private Path createDevice(String option, Path wanted) throws IOException {
    Path parent = folderOf(option, wanted);
    if (!Files.exists(wanted, NOFOLLOW_LINKS)) {
      return own(Files.createFile(parent.resolve(wanted.getFileName())));
    }
    Path beside = own(Files.createTempFile(parent, PREFIX, "." + option.substring(2)));
    if (!Files.isDirectory(wanted)) {
      shown.note(wanted + " exists and is left alone; using " + beside);
    }
    return beside;
  }

  private Path own(Path path) {
    created.add(path);
    return path;
  }

  /** Returns the real directory in which the device for {@code wanted} is created. */
  private static Path folderOf(String option, Path wanted) throws IOException {
    Path real = Files.exists(wanted) ? wanted.toRealPath() : wanted.toAbsolutePath();
    Path parent = Files.isDirectory(real) ? real : real.getParent();
    String refusal = option + " " + wanted + ": ";
    if (Files.exists(real) && !Files.isDirectory(real) && !Files.isRegularFile(real)) {
      throw new IllegalArgumentException(
          refusal + "a device would be overwritten; name a file on a file system of that disk");
    }
    if (parent == null || !Files.isDirectory(parent)) {
      throw new IllegalArgumentException(refusal + "there is no directory " + parent);
    }
    // The setting is a list, and would be split or trimmed into the name of some other file.
    if ((parent.toRealPath() + "/" + real.getFileName()).matches("(?s).*([,{}].*|\\s)")) {
      throw new IllegalArgumentException(
          refusal + "a device's path cannot hold a comma or a brace, or end in a space");
    }
    return parent.toRealPath();
  }

  private void need(Path directory, long bytes) throws IOException {
    FileStore store = Files.getFileStore(directory);
    long total = needs.merge(store, bytes, Long::sum) + RESERVE_BYTES;
    if (store.getUsableSpace() < total) {
      throw new IllegalArgumentException(
          "%s has %s free, and this run needs %s there; lower --data or the devices' sizes"
              .formatted(directory, Sizes.format(store.getUsableSpace()), Sizes.format(total)));
    }
  }
}
