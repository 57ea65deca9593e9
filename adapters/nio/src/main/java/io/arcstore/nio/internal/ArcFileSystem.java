package io.arcstore.nio.internal;

import io.arcstore.Pool;
import io.arcstore.internal.PoolEngine;
import io.arcstore.vdev.internal.FileNames;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileStore;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.nio.file.PathMatcher;
import java.nio.file.WatchService;
import java.nio.file.attribute.UserPrincipalLookupService;
import java.nio.file.spi.FileSystemProvider;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;

/** One mount: a pool, and the channels and directory streams that are open on it. */
final class ArcFileSystem extends FileSystem {
  private static final AtomicLong IDS = new AtomicLong();

  private final String id = "mount-" + IDS.incrementAndGet();
  private final ArcFileSystemProvider provider;
  private final PoolEngine pool;
  private final boolean hasTier;
  private final boolean ownsPool;
  private final FileSystem origin;
  private final LinkResolver links;
  private final LockTable locks = new LockTable();
  private final Workers workers = new Workers("arcstore-" + id);
  private final FileStore fileStore;
  private final Set<Closeable> resources = ConcurrentHashMap.newKeySet();
  private final AtomicBoolean closed = new AtomicBoolean();

  ArcFileSystem(ArcFileSystemProvider provider, Pool pool, Path rootAsGiven, boolean ownsPool) {
    this.provider = provider;
    this.pool = (PoolEngine) pool;
    this.hasTier = !String.valueOf(pool.tunables().get("tier_device")).isEmpty();
    this.ownsPool = ownsPool;
    this.origin = pool.root().getFileSystem();
    this.links = new LinkResolver(pool.root(), rootAsGiven);
    this.fileStore = new ArcFileStore(this);
  }

  String id() {
    return id;
  }

  PoolEngine pool() {
    return pool;
  }

  boolean hasTier() {
    return hasTier;
  }

  FileSystem origin() {
    return origin;
  }

  LinkResolver links() {
    return links;
  }

  LockTable locks() {
    return locks;
  }

  Executor workers() {
    return workers;
  }

  FileStore fileStore() {
    return fileStore;
  }

  void ensureOpen() {
    if (!isOpen()) {
      throw new ClosedFileSystemException();
    }
  }

  /** Has {@code resource} closed with this mount, unless it is {@linkplain #forget forgotten}. */
  <T extends Closeable> T track(T resource) throws IOException {
    resources.add(resource);
    if (closed.get()) {
      resource.close();
      throw new ClosedFileSystemException();
    }
    return resource;
  }

  /** Returns whether any channel or directory stream is open. */
  boolean isInUse() {
    return !resources.isEmpty();
  }

  void forget(Closeable resource) {
    resources.remove(resource);
  }

  @Override
  public void close() throws IOException {
    if (closed.getAndSet(true)) {
      return;
    }
    List<Closeable> steps = new ArrayList<>(resources);
    steps.add(workers);
    if (ownsPool) {
      steps.add(pool);
    }
    steps.add(() -> MountTable.remove(this));
    IOException failure = null;
    for (Closeable step : steps) {
      try {
        step.close();
      } catch (IOException | RuntimeException e) {
        if (failure == null) {
          failure = new IOException("could not close " + this + " cleanly: " + e, e);
        } else {
          failure.addSuppressed(e);
        }
      }
    }
    if (failure != null) {
      throw failure;
    }
  }

  @Override
  public boolean isOpen() {
    return !closed.get() && pool.isOpen();
  }

  @Override
  public FileSystemProvider provider() {
    return provider;
  }

  @Override
  public boolean isReadOnly() {
    return origin.isReadOnly();
  }

  @Override
  public String getSeparator() {
    return "/";
  }

  @Override
  public Iterable<Path> getRootDirectories() {
    return List.of(getPath("/"));
  }

  @Override
  public Iterable<FileStore> getFileStores() {
    return List.of(fileStore);
  }

  @Override
  public Set<String> supportedFileAttributeViews() {
    return Attributes.views(origin);
  }

  @Override
  public ArcPath getPath(String first, String... more) {
    StringBuilder text = new StringBuilder(first);
    for (String name : more) {
      text.append(text.isEmpty() ? "" : "/").append(name);
    }
    return ArcPath.parse(this, text.toString());
  }

  @Override
  public PathMatcher getPathMatcher(String syntaxAndPattern) {
    PathMatcher matcher = origin.getPathMatcher(syntaxAndPattern);
    return path -> matcher.matches(FileNames.resolve(origin.getPath(""), path.toString()));
  }

  @Override
  public UserPrincipalLookupService getUserPrincipalLookupService() {
    return origin.getUserPrincipalLookupService();
  }

  @Override
  public WatchService newWatchService() {
    throw new UnsupportedOperationException("a mount has no watch service; watch " + pool.root());
  }

  @Override
  public String toString() {
    return "arc:" + pool.root();
  }
}
