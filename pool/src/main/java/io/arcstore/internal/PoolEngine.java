package io.arcstore.internal;

import io.arcstore.CacheDevice;
import io.arcstore.FileStatistics;
import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.Statistics;
import io.arcstore.arc.internal.Arc;
import io.arcstore.internal.control.Control;
import io.arcstore.internal.file.CachedFile;
import io.arcstore.internal.handle.FileTable;
import io.arcstore.internal.handle.Handles;
import io.arcstore.internal.read.BlockLoader;
import io.arcstore.internal.read.CachedReader;
import io.arcstore.internal.read.Prefetcher;
import io.arcstore.internal.stats.Meters;
import io.arcstore.internal.stats.TraceRecorder;
import io.arcstore.internal.sync.BackgroundSync;
import io.arcstore.internal.sync.FileStampTracker;
import io.arcstore.internal.sync.Syncer;
import io.arcstore.internal.warm.Filler;
import io.arcstore.internal.warm.OriginReader;
import io.arcstore.internal.warm.Warmer;
import io.arcstore.internal.write.CachedWriter;
import io.arcstore.l2arc.internal.L2Arc;
import io.arcstore.tier.internal.Tier;
import io.arcstore.tunables.internal.HostMemory;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Sizes;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.FileNames;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.Storage;
import io.arcstore.vdev.internal.disk.DiskStorage;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.CopyOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.FileAttribute;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.LongAdder;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/** Puts a pool together from its modules, and takes it apart in the reverse order. */
public final class PoolEngine implements Pool {
  private final AtomicBoolean closed = new AtomicBoolean();

  /** Held to add or remove a cache device, and to close. */
  private final ReentrantLock administration = new ReentrantLock();

  private final long hostBytes = HostMemory.system().totalBytes();
  private final Path root;
  private final Closer parts;
  private final OriginStack origin;
  private final LiveSettings settings;
  private final Arc arc;
  private final L2Arc l2arc;
  private final Meters meters;
  private final Warmer warmer;
  private final BackgroundSync backgroundSync;
  private final FileTable files;
  private final Handles handles;
  private volatile Closeable control = () -> {};

  private PoolEngine(Path root, LiveSettings settings, Environment environment, Closer parts)
      throws IOException {
    this.root = root;
    this.parts = parts;
    Scheduler scheduler = environment.scheduler();
    Storage storage = environment.storage().apply(new DiskStorage(settings.current()));
    origin = OriginStack.open(storage, root, settings, scheduler);
    parts.add(origin.top());

    Optional<Path> tracePath = settings.current().get(Tunables.TRACE_FILE);
    TraceRecorder trace =
        tracePath.isEmpty() ? null : new TraceRecorder(tracePath.get(), scheduler);
    if (trace != null) {
      parts.add(trace);
    }
    this.settings = settings;
    arc = Arc.open(settings, scheduler, environment.availableMemory());
    parts.add(arc::close);
    var buffers = new AlignedBuffers();
    Origin top = origin.top();
    l2arc = new L2Arc(arc, storage, top.id(), settings, scheduler, buffers);
    parts.add(l2arc::close);
    meters = new Meters(environment.missListener());

    Map<Integer, CachedFile> filesByNumber = new ConcurrentHashMap<>();
    var allFilesBytes = new LongAdder();
    var reader = new OriginReader(l2arc, meters);
    var filler = new Filler(l2arc, reader, buffers, settings, allFilesBytes::sum, scheduler);
    warmer = new Warmer(l2arc, reader, filler, scheduler);
    var stamps = new FileStampTracker(top, arc, l2arc, scheduler, warmer::verify);
    var syncer = new Syncer(stamps);
    long maxOpenFiles = settings.current().get(Tunables.MAX_OPEN_FILES);
    backgroundSync =
        new BackgroundSync(top, l2arc, stamps, syncer, scheduler, filesByNumber::get, maxOpenFiles);
    parts.add(backgroundSync::finish);
    parts.add(l2arc::stopFeeding);

    var loader =
        new BlockLoader(arc, l2arc, reader, filler, warmer, buffers, settings, scheduler, meters);
    var prefetcher = new Prefetcher(arc, loader, settings, scheduler, meters);
    parts.add(prefetcher::close);
    var reads = new CachedReader(arc, loader, prefetcher, scheduler, meters);
    var writes = new CachedWriter(arc, l2arc, syncer, backgroundSync, meters);
    files =
        new FileTable(
            top,
            arc,
            settings,
            stamps,
            syncer,
            backgroundSync,
            warmer,
            filesByNumber,
            allFilesBytes);
    parts.add(warmer::close);
    handles =
        new Handles(
            files,
            arc,
            reads,
            prefetcher,
            writes,
            syncer,
            filler,
            origin::migrate,
            trace,
            scheduler);
    parts.add(handles);
  }

  /** Opens a pool in the given surroundings. */
  public static PoolEngine open(Path root, Map<String, ?> values, Environment environment)
      throws IOException {
    var settings = new LiveSettings(Settings.of(values));
    var parts = new Closer();
    try {
      var pool = new PoolEngine(root.toAbsolutePath().normalize(), settings, environment, parts);
      pool.start(environment);
      return pool;
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, parts);
      throw e;
    }
  }

  private void start(Environment environment) throws IOException {
    ObjLongConsumer<String> onEviction = environment.evictionListener();
    arc.callbacks()
        .listen(
            onEviction == null ? null : key -> files.describe(key, onEviction),
            environment.pruneListener());
    settings.onChange(
        unused -> {
          files.configure();
          l2arc.reconsider();
        });
    if (!settings.current().get(Tunables.CACHE_DEVICE).isEmpty()) {
      l2arc.devices().addConfigured(settings.current());
      devicesAdded();
    }
    control = Control.start(this, settings, environment.scheduler());
  }

  private void devicesAdded() {
    files.attachAll();
    warmer.start();
    backgroundSync.start();
  }

  @Override
  public Path root() {
    return root;
  }

  @Override
  public PoolFile open(
      String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    return handles.open(inside(name), options, attributes);
  }

  @Override
  public void delete(String name) throws IOException {
    files.delete(inside(name));
  }

  @Override
  public void rename(String from, String to, CopyOption... options) throws IOException {
    files.rename(inside(from), inside(to), options);
  }

  @Override
  public void forceDirectory(String name) throws IOException {
    origin.top().forceDirectory(inside(name));
  }

  /**
   * Runs an action that changes a file's mode, owner, times or links, and keeps its cached blocks.
   */
  public <T> T changeAttributes(String name, boolean setsTimes, Scheduler.Call<T> action)
      throws IOException {
    String inside = inside(name);
    Tier tier = origin.tier();
    if (tier == null) {
      return files.changeAttributes(inside, setsTimes, action);
    }
    List<T> result = new ArrayList<>(1);
    return files.changeAttributes(
        inside,
        setsTimes,
        () -> {
          tier.changeAttributes(inside, () -> result.add(action.run()));
          return result.get(0);
        });
  }

  /** Returns the stamp of a regular file as the pool's users should see it, or null. */
  public @Nullable FileStamp stamp(String name) throws IOException {
    return origin.top().stamp(inside(name));
  }

  @Override
  public Statistics statistics() {
    checkOpen();
    Map<String, Long> values = new LinkedHashMap<>();
    arc.report(values::put);
    files.report(values::put);
    values.put("memory_all_bytes", hostBytes);
    boolean rebuilding = l2arc.devices().isRebuilding() || warmer.isVerifying();
    l2arc.report(values::put);
    values.put("l2_rebuild_active", rebuilding ? 1L : 0L);
    meters.report(values::put);
    origin.report(values::put);
    return new Snapshot(values, meters.copyLatencies());
  }

  @Override
  public Map<String, FileStatistics> fileStatistics() {
    checkOpen();
    arc.updateHitCounters();
    return Collections.unmodifiableMap(files.statistics());
  }

  @Override
  public Map<String, Object> tunables() {
    checkOpen();
    return settings.current().asMap();
  }

  @Override
  public void tune(Map<String, ?> changes) {
    checkOpen();
    settings.change(changes);
    arc.callbacks().run();
  }

  @Override
  public void addCacheDevice(Path device, String size) throws IOException {
    long bytes = Sizes.parse("cache_size", size);
    administration.lock();
    try {
      checkOpen();
      l2arc.devices().add(device, bytes);
      devicesAdded();
    } finally {
      administration.unlock();
    }
  }

  @Override
  public void removeCacheDevice(Path device) {
    administration.lock();
    try {
      checkOpen();

      l2arc.devices().remove(device);
    } finally {
      administration.unlock();
    }
  }

  @Override
  public List<CacheDevice> cacheDevices() {
    checkOpen();
    return l2arc.devices().statuses().stream()
        .map(
            status ->
                new CacheDevice(
                    status.path(),
                    CacheDevice.State.valueOf(status.state().name()),
                    status.detail(),
                    status.capacity(),
                    status.allocated()))
        .toList();
  }

  @Override
  public boolean isOpen() {
    return !closed.get();
  }

  /** Throws {@link IllegalStateException} unless every total agrees with a recount. For tests. */
  public void checkInvariants() {
    arc.checkInvariants();
    l2arc.checkInvariants();
  }

  @Override
  public void close() throws IOException {
    try (var closer = new Closer()) {
      closer.add(this::closeParts);
      closer.add(control); // first, as its last report needs the pool open
    }
  }

  private void closeParts() throws IOException {
    if (closed.compareAndSet(false, true)) {
      administration.lock();
      try {
        parts.close();
      } finally {
        administration.unlock();
      }
    }
  }

  @Override
  public String toString() {
    return "Pool[" + root + "]";
  }

  /** Returns a name as the origin wants it: relative, normalized and within the root. */
  private String inside(String name) {
    checkOpen();
    Path path = FileNames.resolve(root, Objects.requireNonNull(name, "name")).normalize();
    if (!path.startsWith(root)) {
      throw new IllegalArgumentException(name + " is outside the pool's root, " + root);
    }
    return FileNames.spell(root.relativize(path));
  }

  private void checkOpen() {
    if (closed.get()) {
      throw new IllegalStateException("the pool is closed");
    }
  }
}
