package io.arcstore.internal.handle;

import io.arcstore.PoolFile;
import io.arcstore.arc.internal.Arc;
import io.arcstore.internal.file.CachedFile;
import io.arcstore.internal.read.CachedReader;
import io.arcstore.internal.read.Prefetcher;
import io.arcstore.internal.stats.TraceRecorder;
import io.arcstore.internal.sync.Syncer;
import io.arcstore.internal.warm.Filler;
import io.arcstore.internal.write.CachedWriter;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.Closer;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.OpenOption;
import java.nio.file.attribute.FileAttribute;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Makes the users' handles, and closes those that are left when the pool closes. */
public final class Handles implements Closeable {
  private static final int READERS = 8;
  private static final int WAITING_READS = 256;

  private final FileTable table;
  private final Scheduler.Workers readers;
  private final Factory factory;
  private final Set<FileHandle> open = Collections.synchronizedSet(new LinkedHashSet<>());
  private volatile boolean closed;

  private interface Factory {
    FileHandle create(CachedFile file, Access access);
  }

  public Handles(
      FileTable table,
      Arc arc,
      CachedReader reads,
      Prefetcher prefetcher,
      CachedWriter writes,
      Syncer syncer,
      Filler filler,
      Migrator migrator,
      @Nullable TraceRecorder trace,
      Scheduler scheduler) {
    this.table = table;
    readers = scheduler.workers("read", READERS, WAITING_READS);
    factory =
        (file, access) ->
            new FileHandle(
                this,
                file,
                access,
                arc,
                reads,
                prefetcher,
                writes,
                syncer,
                filler,
                migrator,
                trace);
  }

  public PoolFile open(
      String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    Access access = Access.of(options);
    FileHandle handle = factory.create(table.open(name, access.forOrigin(), attributes), access);
    open.add(handle);
    try {
      if (closed) {
        throw new IllegalStateException("the pool is closed");
      }
      if (access.truncate()) {
        handle.truncate(0);
      }
      if (access.delete()) {
        table.delete(name); // at once, as the JDK does on Unix
      }
      return handle;
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, handle);
      throw e;
    }
  }

  @Override
  public void close() throws IOException {
    closed = true;
    try (var closer = new Closer()) {
      closer.add(readers::close);
      List.of(open.toArray(new FileHandle[0])).forEach(closer::add);
    }
  }

  /** Runs a read on a background thread, or on the caller's when too many are waiting. */
  void runAsync(Runnable read) {
    if (!readers.offer(read)) {
      read.run();
    }
  }

  void close(FileHandle handle) throws IOException {
    if (open.remove(handle)) {
      handle.shut();
      try (var closer = new Closer()) {
        closer.add(() -> table.close(handle.file));
        closer.add(handle::releaseLocks);
      }
    }
  }
}
