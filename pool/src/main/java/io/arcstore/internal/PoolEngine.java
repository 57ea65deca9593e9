package io.arcstore.internal;

import io.arcstore.CacheDevice;
import io.arcstore.FileStatistics;
import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.Statistics;
import io.arcstore.arc.internal.Arc;
import io.arcstore.internal.control.Control;
import io.arcstore.internal.file.Context;
import io.arcstore.internal.file.FileTable;
import io.arcstore.internal.file.Meters;
import io.arcstore.internal.file.TraceRecorder;
import io.arcstore.l2arc.internal.L2Arc;
import io.arcstore.tunables.internal.HostMemory;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Sizes;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.FileNames;
import io.arcstore.vdev.internal.Storage;
import io.arcstore.vdev.internal.disk.DiskStorage;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.CopyOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.FileAttribute;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.ObjLongConsumer;

/** Puts a pool together from its modules, and takes it apart in the reverse order. */
public final class PoolEngine implements Pool {
  private final AtomicBoolean closed = new AtomicBoolean();

  /** Held to add or remove a cache device, and to close. */
  private final ReentrantLock administration = new ReentrantLock();

  private final long hostBytes = HostMemory.system().totalBytes();
  private final Path root;
  private final Closer parts;
  private final OriginStack origin;
  private final Context context;
  private final FileTable files;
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
    Arc arc = Arc.open(settings, scheduler, environment.availableMemory());
    parts.add(arc::close);
    var buffers = new AlignedBuffers();
    var l2arc = new L2Arc(arc, storage, origin.top().id(), settings, scheduler, buffers);
    parts.add(l2arc::close);

    var meters = new Meters(environment.missListener());
    context =
        new Context(
            settings, scheduler, arc, l2arc, origin.top(), buffers, meters, origin::migrate, trace);
    files = new FileTable(context);
    parts.add(files);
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
    context
        .arc()
        .callbacks()
        .listen(
            onEviction == null ? null : key -> files.describe(key, onEviction),
            environment.pruneListener());
    context
        .settings()
        .onChange(
            unused -> {
              files.configure();
              context.l2arc().reconsider();
            });
    if (!context.settings().current().get(Tunables.CACHE_DEVICE).isEmpty()) {
      context.l2arc().devices().addConfigured();
      files.attachAll();
    }
    control = Control.start(this, context.settings(), context.scheduler());
  }

  @Override
  public Path root() {
    return root;
  }

  @Override
  public PoolFile open(
      String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    return files.open(inside(name), options, attributes);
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
    context.origin().forceDirectory(inside(name));
  }

  @Override
  public Statistics statistics() {
    checkOpen();
    Map<String, Long> values = new LinkedHashMap<>();
    context.arc().report(values::put);
    values.put("dnode_size", files.closedFileBytes());
    values.put("arc_dnode_limit", files.closedFileLimit());
    values.put("memory_all_bytes", hostBytes);
    context.l2arc().report(values::put);
    context.meters().report(values::put);
    origin.report(values::put);
    return new Snapshot(values, context.meters().copyLatencies());
  }

  @Override
  public Map<String, FileStatistics> fileStatistics() {
    checkOpen();
    return Collections.unmodifiableMap(files.statistics());
  }

  @Override
  public Map<String, Object> tunables() {
    checkOpen();
    return context.settings().current().asMap();
  }

  @Override
  public void tune(Map<String, ?> changes) {
    checkOpen();
    context.settings().change(changes);
    context.arc().callbacks().run();
  }

  @Override
  public void addCacheDevice(Path device, String size) throws IOException {
    long bytes = Sizes.parse("cache_size", size);
    administration.lock();
    try {
      checkOpen();
      context.l2arc().devices().add(device, bytes);
      files.attachAll();
    } finally {
      administration.unlock();
    }
  }

  @Override
  public void removeCacheDevice(Path device) {
    administration.lock();
    try {
      checkOpen();
      files.payStamps();
      context.l2arc().devices().remove(device);
    } finally {
      administration.unlock();
    }
  }

  @Override
  public List<CacheDevice> cacheDevices() {
    checkOpen();
    return context.l2arc().devices().statuses().stream()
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
    context.arc().checkInvariants();
    context.l2arc().checkInvariants();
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
