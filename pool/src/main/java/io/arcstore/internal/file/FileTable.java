package io.arcstore.internal.file;

import io.arcstore.FileStatistics;
import io.arcstore.PoolFile;
import io.arcstore.l2arc.internal.L2File;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.file.CopyOption;
import java.nio.file.OpenOption;
import java.nio.file.attribute.FileAttribute;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The files that are open, and those that were lately, whose blocks stay cached for as long as
 * their stamps hold. A file is known by its id and never by its name, so links share one view, and
 * a name that others have given to a new file misleads no one. Its lock is the pool's names lock.
 */
public final class FileTable implements Closeable {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /** What a closed file takes on the heap, which goes on the ARC's bill. */
  private static final int CLOSED_FILE_BYTES = 640;

  private static final int READERS = 8;
  private static final int WAITING_READS = 256;

  final Fetcher fetcher;
  final Prefetcher prefetcher;
  final Reads reads;
  final Writes writes;
  final Scheduler.Workers readers;

  private final ReentrantLock names = new ReentrantLock();
  private final Context context;
  private final Origin origin;
  private final Stamper stamper;
  private final Map<FileId, CachedFile> byId = new HashMap<>();
  private final Map<Integer, CachedFile> byNumber = new ConcurrentHashMap<>();

  /** From the one that was closed longest ago. */
  private final Set<CachedFile> closedFiles = new LinkedHashSet<>();

  private volatile int closedCount;
  private int lastNumber;
  private boolean hasL2;
  private boolean closed;

  public FileTable(Context context) {
    this.context = context;
    origin = context.origin();
    stamper = new Stamper(context.scheduler());
    fetcher = new Fetcher(context);
    prefetcher = new Prefetcher(context, fetcher);
    reads = new Reads(context, fetcher, prefetcher);
    writes = new Writes(context);
    readers = context.scheduler().workers("read", READERS, WAITING_READS);
  }

  public PoolFile open(
      String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    Access access = Access.of(options);
    FileHandle handle;
    lock();
    try {
      CachedFile file = share(name, origin.open(name, access.forOrigin(), attributes));
      handle = new FileHandle(this, context, file, access);
      file.handles.add(handle);
    } finally {
      names.unlock();
    }
    try {
      if (access.truncate()) {
        handle.truncate(0);
      }
      if (access.delete()) {
        delete(name); // at once, as the JDK does on Unix
      }
      return handle;
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, handle);
      throw e;
    }
  }

  public void delete(String name) throws IOException {
    lock();
    try {
      CachedFile file = find(name, origin.stamp(name));
      origin.delete(name);
      unlinked(file);
    } finally {
      names.unlock();
    }
  }

  public void rename(String from, String to, CopyOption... options) throws IOException {
    lock();
    try {
      FileStamp source = origin.stamp(from);
      CachedFile replaced = find(to, origin.stamp(to));
      CachedFile moving = find(from, source);
      origin.move(from, to, options);
      if (moving != null && moving.equals(replaced)) {
        return;
      }
      unlinked(replaced);
      if (moving != null) {
        renamed(moving, to);
      } else if (source == null) {
        for (CachedFile file : byId.values()) {
          if (file.name.startsWith(from + "/")) {
            file.name = to + file.name.substring(from.length());
            file.configure();
          }
        }
      }
    } finally {
      names.unlock();
    }
  }

  /** Applies changed settings to every file. */
  public void configure() {
    names.lock();
    try {
      if (!closed) {
        byNumber.values().forEach(CachedFile::configure);
        trimClosedFiles();
      }
    } finally {
      names.unlock();
    }
  }

  /** Shows every file to the L2ARC's devices, of which there is a new one. */
  public void attachAll() {
    lock();
    try {
      hasL2 = true;
      stamper.start();
      for (CachedFile file : byId.values()) {
        withWriter(file, file.provenance::attach);
      }
    } finally {
      names.unlock();
    }
  }

  /**
   * Gives {@code sink} the file name and offset of a key of the ARC, if its file is still known.
   */
  public void describe(long key, ObjLongConsumer<String> sink) {
    CachedFile file = byNumber.get(L2File.numberOf(key));
    if (file != null) {
      sink.accept(file.name, file.startOf(L2File.blockOf(key)));
    }
  }

  public Map<String, FileStatistics> statistics() {
    context.arc().updateHitCounters();
    Map<String, FileStatistics> all = new TreeMap<>();
    byNumber.values().forEach(file -> all.put(file.name, file.statistics()));
    return all;
  }

  public long closedFileBytes() {
    return (long) closedCount * CLOSED_FILE_BYTES;
  }

  public long closedFileLimit() {
    long arcMax = context.settings().current().get(Tunables.ZFS_ARC_MAX);
    return Math.min(arcMax / 32, Runtime.getRuntime().maxMemory() / 16);
  }

  /** Gives the L2ARC's devices the stamps that they are waiting for, as one is about to go. */
  public void payStamps() {
    byNumber.values().forEach(file -> file.provenance.tryPayStamp());
  }

  /** Closes every handle, and leaves the L2ARC with all that it can have of the files. */
  @Override
  public void close() throws IOException {
    try (var closer = new Closer()) {
      closer.add(stamper::finish);
      closer.add(context.l2arc()::stopFeeding);
      closer.add(readers::close);
      closer.add(prefetcher::close);
      names.lock();
      try {
        closed = true;
        byNumber.values().forEach(file -> List.copyOf(file.handles).forEach(closer::add));
      } finally {
        names.unlock();
      }
    }
  }

  void close(FileHandle handle) throws IOException {
    CachedFile file = handle.file;
    names.lock();
    try (var closer = new Closer()) {
      if (!file.handles.remove(handle)) {
        return;
      }
      handle.shut();
      closer.add(file.openOrigin());
      closer.add(handle::releaseLocks);
      if (file.handles.isEmpty()) {
        withWriter(file, () -> keepOrRetire(file, file.provenance.settle()));
      }
    } finally {
      names.unlock();
    }
  }

  /** Returns the view of a file that was just opened, having checked what is cached of it. */
  private CachedFile share(String name, OriginFile opened) throws IOException {
    try {
      CachedFile file = byId.get(opened.id());
      if (file != null && opened.equals(file.origin)) {
        recheck(file, opened);
        return file;
      }
      FileStamp stamp = opened.stamp();
      long size = stamp == null ? opened.size() : stamp.size();
      file = checked(file, name, stamp);
      file = file == null ? create(name, opened.id(), stamp, size) : file;
      if (closedFiles.remove(file)) {
        closedCount = closedFiles.size();
        context.arc().uncharge(CLOSED_FILE_BYTES);
      }
      file.origin = opened;
      file.name = name;
      file.configure();
      return file;
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, opened);
      throw e;
    }
  }

  /** Changes by others to an open file are outside the contract, but those that show are heeded. */
  private static void recheck(CachedFile file, OriginFile opened) throws IOException {
    file.writer.lock();
    try {
      FileStamp stamp = opened.stamp();
      if (stamp != null && file.provenance.isContradictedBy(stamp)) {
        file.checkFits(stamp.size());
        file.reset(stamp, stamp.size());
      }
    } finally {
      file.writer.unlock();
    }
  }

  /** Returns a closed file if {@code stamp} bears it out, and otherwise retires it. */
  private @Nullable CachedFile checked(
      @Nullable CachedFile file, String name, @Nullable FileStamp stamp) {
    if (file == null) {
      return null;
    }
    file.writer.lock();
    try {
      // One that is open, yet not the file that was just opened, has lost its id to that one.
      if (file.origin == null
          && !file.provenance.isContradictedBy(stamp)
          && file.recordSize == recordSize(name)) {
        return file;
      }
      retire(file, false);
      return null;
    } finally {
      file.writer.unlock();
    }
  }

  /** Returns what is cached of the file that has a name, in RAM or only on a device. */
  private @Nullable CachedFile find(String name, @Nullable FileStamp stamp) throws IOException {
    if (stamp == null) {
      return null;
    }
    CachedFile file = byId.get(stamp.id());
    if (file != null && file.origin != null) {
      return file;
    }
    file = checked(file, name, stamp);
    if (file == null && hasL2) {
      CachedFile found = create(name, stamp.id(), stamp, stamp.size());
      withWriter(found, () -> keepOrRetire(found, found.l2.isRecorded()));
      return byId.get(stamp.id());
    }
    return file;
  }

  private CachedFile create(String name, FileId id, @Nullable FileStamp stamp, long size)
      throws IOException {
    if (byNumber.size() == L2File.MAX_NUMBER) {
      throw new IOException(name + ": Too many open files");
    }
    do {
      lastNumber = lastNumber % L2File.MAX_NUMBER + 1;
    } while (byNumber.containsKey(lastNumber));
    var file = new CachedFile(context, stamper, lastNumber, id, name, recordSize(name));
    file.checkFits(size);
    file.size = size;
    withWriter(file, () -> file.provenance.adopt(stamp));
    byId.put(id, file);
    byNumber.put(file.number, file);
    return file;
  }

  private void unlinked(@Nullable CachedFile file) {
    if (file != null) {
      withWriter(
          file,
          () -> {
            if (file.origin == null) {
              retire(file, false);
            } else {
              file.provenance.changed(0, -1);
            }
          });
    }
  }

  private void renamed(CachedFile file, String name) {
    withWriter(
        file,
        () -> {
          file.name = name;
          file.configure();
          if (file.origin != null) {
            file.provenance.changed(0, -1);
          } else if (file.recordSize != recordSize(name)
              || !file.provenance.renamedWhileClosed(stampOrNull(name))) {
            retire(file, false);
          }
        });
  }

  private @Nullable FileStamp stampOrNull(String name) {
    try {
      return origin.stamp(name);
    } catch (IOException e) {
      LOG.log(Level.DEBUG, "cannot stamp " + name + ", so it goes cold", e);
      return null;
    }
  }

  /** Leaves a file closed, making room among the closed files. Under its writer lock. */
  private void keepOrRetire(CachedFile file, boolean provable) {
    file.origin = null;
    if (!provable || !context.arc().tryCharge(CLOSED_FILE_BYTES)) {
      retire(file, provable);
      return;
    }
    closedFiles.add(file);
    closedCount = closedFiles.size();
    trimClosedFiles();
  }

  private void trimClosedFiles() {
    while (closedFileBytes() > closedFileLimit()) {
      CachedFile oldest = closedFiles.iterator().next();
      withWriter(oldest, () -> retire(oldest, true));
    }
  }

  /** Under the file's writer lock. */
  private void retire(CachedFile file, boolean keepCopies) {
    file.retire(keepCopies);
    byId.remove(file.id, file);
    if (file.handles.isEmpty()) {
      byNumber.remove(file.number);
    }
    if (closedFiles.remove(file)) {
      closedCount = closedFiles.size();
      context.arc().uncharge(CLOSED_FILE_BYTES);
    }
  }

  private int recordSize(String name) {
    return context.settings().current().get(Tunables.RECORDSIZE, name).intValue();
  }

  private void lock() {
    names.lock();
    if (closed) {
      names.unlock();
      throw new IllegalStateException("the pool is closed");
    }
  }

  private static void withWriter(CachedFile file, Runnable action) {
    file.writer.lock();
    try {
      action.run();
    } finally {
      file.writer.unlock();
    }
  }
}
