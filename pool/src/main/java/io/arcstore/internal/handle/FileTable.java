package io.arcstore.internal.handle;

import static java.util.Objects.requireNonNull;

import io.arcstore.FileStatistics;
import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.BlockKeys;
import io.arcstore.internal.file.CachedFile;
import io.arcstore.internal.file.RangeLock;
import io.arcstore.internal.file.SyncState;
import io.arcstore.internal.sync.BackgroundSync;
import io.arcstore.internal.sync.FileStampTracker;
import io.arcstore.internal.sync.Syncer;
import io.arcstore.internal.warm.Warmer;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.file.CopyOption;
import java.nio.file.OpenOption;
import java.nio.file.attribute.FileAttribute;
import java.util.Collections;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The files that are open, and those that were lately, whose blocks stay cached for as long as
 * their stamps hold. A file is known by its id and never by its name, so links share one view, and
 * a name that others have given to a new file misleads no one.
 *
 * <p>There is no lock over the whole table. Each operation holds one file's lock at a time. If a
 * name moves to another file under it, the wrong file loses its cached blocks or its stamp, which
 * is safe.
 */
public final class FileTable {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /** For how many retired files it is remembered what was not synced, or was lost. */
  private static final int MOST_SYNC_STATES = 4096;

  private final Origin origin;
  private final LiveSettings settings;
  private final FileStampTracker stamps;
  private final Syncer syncer;
  private final BackgroundSync backgroundSync;
  private final Warmer warmer;
  private final ClosedFiles closedFiles;
  private final LongAdder allFilesBytes;
  private final Map<Integer, CachedFile> byNumber;
  private final Map<FileId, CachedFile> byId = new ConcurrentHashMap<>();
  private final Map<FileId, SyncState> retiredSyncs =
      Collections.synchronizedMap(new LinkedHashMap<>());
  private final AtomicInteger lastNumber = new AtomicInteger();
  private volatile boolean hasL2;

  /** Keeps {@code byNumber} and {@code allFilesBytes} current, for the layers below to read. */
  public FileTable(
      Origin origin,
      Arc arc,
      LiveSettings settings,
      FileStampTracker stamps,
      Syncer syncer,
      BackgroundSync backgroundSync,
      Warmer warmer,
      Map<Integer, CachedFile> byNumber,
      LongAdder allFilesBytes) {
    this.origin = origin;
    this.settings = settings;
    this.stamps = stamps;
    this.syncer = syncer;
    this.backgroundSync = backgroundSync;
    this.warmer = warmer;
    this.byNumber = byNumber;
    this.allFilesBytes = allFilesBytes;
    closedFiles = new ClosedFiles(arc, settings);
  }

  /**
   * Opens a file, having checked what is cached of it. Each call is matched by a {@link #close}.
   */
  CachedFile open(String name, Set<OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    OriginFile opened = origin.open(name, options, attributes);
    try {
      CachedFile former = closedFiles.named(name);
      if (former != null && !former.id.equals(opened.id())) {
        retireIfClosed(former); // its copies may be this one's too, as after a restore
      }
      while (true) {
        CachedFile file = fileOf(opened.id(), name);
        RangeLock.Held all = file.ranges.lockAll();
        try {
          if (tryOpen(file, name, opened)) {
            return file;
          }
        } finally {
          all.unlock();
        }
      }
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, opened);
      throw e;
    }
  }

  void close(CachedFile file) throws IOException {
    RangeLock.Held all = file.ranges.lockAll();
    try (var closer = new Closer()) {
      OriginFile opened = file.openOrigin();
      boolean keepsDescriptor = false;
      try {
        keepsDescriptor = --file.handles == 0 && closeLast(file, opened);
      } finally {
        if (!keepsDescriptor) {
          file.origin = file.handles == 0 ? null : opened;
          closer.add(opened);
        }
      }
    } finally {
      all.unlock();
    }
    trimClosedFiles();
  }

  public void delete(String name) throws IOException {
    FileStamp stamp = origin.stamp(name);
    boolean last = isLastName(name, stamp);
    String other = last ? null : otherNameOf(stamp, name);
    if (other == null) {
      origin.delete(name);
      unlinked(name, stamp, last);
      return;
    }
    keepingCache(
        other,
        stamp,
        other,
        false,
        () -> {
          origin.delete(name);
          return true;
        });
  }

  /** Returns another hard link that the file was used under, by which to read its new ctime. */
  private @Nullable String otherNameOf(@Nullable FileStamp stamp, String name) {
    CachedFile file = stamp == null ? null : byId.get(stamp.id());
    if (file == null) {
      return null;
    }
    String other = file.name().equals(name) ? file.formerName() : file.name();
    FileStamp found = other.equals(name) ? null : stampOrNull(other);
    return found != null && found.id().equals(file.id) ? other : null;
  }

  public void rename(String from, String to, CopyOption... options) throws IOException {
    FileStamp source = origin.stamp(from);
    FileStamp replaced = origin.stamp(to);
    if (source != null && replaced != null && source.id().equals(replaced.id())) {
      origin.move(from, to, options); // onto itself, which does nothing
      return;
    }
    boolean last = isLastName(to, replaced);
    keepingCache(
        from,
        source,
        to,
        false,
        () -> {
          origin.move(from, to, options);
          return true;
        });
    unlinked("", replaced, last); // its name is the other file's by now
    if (source == null) {
      renameUnder(from + "/", to + "/");
    }
  }

  /**
   * Runs an action that changes a file's mode, owner, times or links, and keeps its cached blocks.
   */
  public <T> T changeAttributes(String name, boolean setsTimes, Scheduler.Call<T> action)
      throws IOException {
    return keepingCache(name, stampOrNull(name), name, setsTimes, action);
  }

  /** Applies changed settings to every file. */
  public void configure() {
    byNumber.values().forEach(file -> file.configure(settings.current()));
    trimClosedFiles();
  }

  /** Shows every file to the L2ARC's devices, of which there is a new one. */
  public void attachAll() {
    hasL2 = true;
    for (CachedFile file : byNumber.values()) {
      RangeLock.Held all = file.ranges.lockAll();
      try {
        if (file.isOpen() || file.state == CachedFile.State.CLOSED) {
          stamps.attach(file);
          backgroundSync.stampChanged(file);
        }
      } finally {
        all.unlock();
      }
    }
  }

  /**
   * Gives {@code sink} the file name and offset of a key of the ARC, if its file is still known.
   */
  public void describe(long key, ObjLongConsumer<String> sink) {
    CachedFile file = byNumber.get(BlockKeys.file(key));
    if (file != null) {
      sink.accept(file.name(), file.startOf(BlockKeys.block(key)));
    }
  }

  public Map<String, FileStatistics> statistics() {
    Map<String, FileStatistics> all = new TreeMap<>();
    for (CachedFile file : byNumber.values()) {
      all.put(file.name(), new FileStatistics(file.hits.sum(), file.misses.sum()));
    }
    return all;
  }

  public void report(ObjLongConsumer<String> sink) {
    sink.accept("dnode_size", closedFiles.bytes());
    sink.accept("arc_dnode_limit", closedFiles.limit());
  }

  /** Returns false if the caller has to look the file up again. */
  private boolean tryOpen(CachedFile file, String name, OriginFile opened) throws IOException {
    if (file.state == CachedFile.State.RETIRED) {
      return false;
    }
    FileStamp stamp;
    long size;
    try {
      stamp = opened.stamp();
      size = stamp == null ? opened.size() : stamp.size();
      file.checkFits(size);
    } catch (IOException | RuntimeException e) {
      if (file.state == CachedFile.State.NEW) {
        retire(file, true);
      }
      throw e;
    }
    // With another descriptor for its id, it has lost that id, or its volume was mounted again.
    boolean superseded = file.origin != null && !opened.equals(file.origin);
    if (superseded || (file.state == CachedFile.State.CLOSED && !isBorneOut(file, name, stamp))) {
      retire(file, true);
      return false;
    }
    if (file.state == CachedFile.State.NEW) {
      stamps.adopt(file, stamp, size);
    } else if (file.isOpen() && stamps.isContradictedBy(file, stamp)) {
      // Changes by others to an open file are outside the contract, but those that show are heeded.
      stamps.reset(file, stamp, size);
    }
    if (file.handles++ == 0) {
      if (file.origin == null) {
        file.syncs.opened(opened);
      }
      closedFiles.remove(file);
      backgroundSync.releaseDescriptor(file);
      file.origin = opened;
      file.state = CachedFile.State.OPEN;
      file.rename(name, settings.current());
      stamps.startVerifying(file);
      backgroundSync.stampChanged(file);
    }
    return true;
  }

  /** Returns whether the file keeps its descriptor, to sync its last writes. */
  private boolean closeLast(CachedFile file, OriginFile opened) {
    warmer.closed(file);
    syncer.checkForFailure(file, opened);
    if (file.state == CachedFile.State.RETIRED) {
      retire(file, true);
      return false;
    }
    boolean provable = !file.deleted && stamps.awaitProof(file);
    boolean unsynced = file.syncs.hasUnsyncedWrites();
    file.state = CachedFile.State.CLOSED;
    file.syncDueAt = 0;
    keepOrRetire(file, provable);
    if (unsynced && file.state == CachedFile.State.CLOSED) {
      if (backgroundSync.tryKeepDescriptor(file)) {
        return true;
      }
      retire(file, true);
    }
    return false;
  }

  /**
   * Runs an action that changes a file's stamp and not its bytes. A closed file's blocks are kept
   * if its stamp was as we knew it just before, and shows no write by others meanwhile.
   */
  private <T> T keepingCache(
      String name,
      @Nullable FileStamp seen,
      String newName,
      boolean setsTimes,
      Scheduler.Call<T> action)
      throws IOException {
    CachedFile file = isOfInterest(seen) ? fileOf(requireNonNull(seen).id(), name) : null;
    if (file == null) {
      return action.run();
    }
    RangeLock.Held all = file.ranges.lockAll();
    try {
      FileStamp before = file.isOpen() ? null : stampOrNull(name);
      if (file.state == CachedFile.State.NEW) {
        adoptClosed(file, before != null && before.id().equals(file.id) ? before : null);
      } else if (file.state == CachedFile.State.CLOSED && !isBorneOut(file, name, before)) {
        retire(file, true);
      }
      boolean done = false;
      try {
        T result = action.run();
        done = true;
        return result;
      } finally {
        carryOver(file, done ? newName : name, done ? before : null, setsTimes);
      }
    } finally {
      all.unlock();
      trimClosedFiles();
    }
  }

  /** Takes over a file's new name and stamp. A closed one had the stamp {@code before}. */
  private void carryOver(
      CachedFile file, String name, @Nullable FileStamp before, boolean setsTimes) {
    if (file.state == CachedFile.State.RETIRED) {
      return;
    }
    file.rename(name, settings.current());
    FileStamp after = file.isOpen() ? null : stampOrNull(name);
    if (after == null || !after.equals(file.stamp())) {
      boolean same =
          before != null
              && after != null
              && after.id().equals(before.id())
              && after.size() == before.size()
              && (setsTimes || after.modified() == before.modified());
      stamps.attributesChanged(file, same ? after : null);
    }
    if (file.isOpen()) {
      backgroundSync.stampChanged(file);
    } else {
      closedFiles.remove(file);
      keepOrRetire(file, hasRecordSize(file, name) && stamps.awaitProof(file));
    }
  }

  private void renameUnder(String from, String to) {
    for (CachedFile file : byNumber.values()) {
      if (file.name().startsWith(from)) {
        RangeLock.Held all = file.ranges.lockAll();
        try {
          if (file.name().startsWith(from)) {
            file.rename(to + file.name().substring(from.length()), settings.current());
            stamps.directoryRenamed(file);
          }
        } finally {
          all.unlock();
        }
      }
    }
  }

  /** Notes that a file has lost a name, and with the {@code last} its cached blocks. */
  private void unlinked(String name, @Nullable FileStamp stamp, boolean last) {
    if (stamp == null || !isOfInterest(stamp)) {
      return;
    }
    CachedFile file = fileOf(stamp.id(), name);
    RangeLock.Held all = file.ranges.lockAll();
    try {
      if (file.state == CachedFile.State.NEW) {
        stamps.adopt(file, stamp, stamp.size()); // only to find its copies
      }
      if (file.isOpen()) {
        file.deleted |= last;
        stamps.attributesChanged(file, null);
        backgroundSync.stampChanged(file);
      } else if (file.state != CachedFile.State.RETIRED) {
        retire(file, !last);
      }
      if (last) {
        retiredSyncs.remove(file.id);
      }
    } finally {
      all.unlock();
    }
  }

  /** Takes in a file that only the L2ARC may know. */
  private void adoptClosed(CachedFile file, @Nullable FileStamp stamp) {
    if (stamp != null) {
      stamps.adopt(file, stamp, stamp.size());
      file.state = CachedFile.State.CLOSED;
    }
    if (!file.l2.isRecorded()) {
      retire(file, true);
    }
  }

  /** Returns whether anything may be cached of a file. */
  private boolean isOfInterest(@Nullable FileStamp stamp) {
    return stamp != null
        && (hasL2 || byId.containsKey(stamp.id()) || retiredSyncs.containsKey(stamp.id()));
  }

  private boolean isLastName(String name, @Nullable FileStamp stamp) throws IOException {
    return isOfInterest(stamp) && origin.linkCount(name) <= 1;
  }

  private boolean isBorneOut(CachedFile closed, String name, @Nullable FileStamp stamp) {
    return !stamps.isContradictedBy(closed, stamp) && hasRecordSize(closed, name);
  }

  private boolean hasRecordSize(CachedFile file, String name) {
    return file.recordSize == settings.current().get(Tunables.RECORDSIZE, name);
  }

  private @Nullable FileStamp stampOrNull(String name) {
    try {
      return origin.stamp(name);
    } catch (IOException e) {
      LOG.log(Level.DEBUG, "cannot stamp " + name + ", so its copies will need verifying", e);
      return null;
    }
  }

  /**
   * Returns the file of an id, in any state. A new one is adopted or retired by whoever locks it.
   */
  private CachedFile fileOf(FileId id, String name) {
    return byId.computeIfAbsent(
        id,
        unused -> {
          SyncState known = retiredSyncs.remove(id);
          for (int tries = 0; tries < BlockKeys.MAX_FILE; tries++) {
            int number = lastNumber.updateAndGet(last -> last % BlockKeys.MAX_FILE + 1);
            var file =
                new CachedFile(
                    number,
                    id,
                    name,
                    settings.current(),
                    known == null ? new SyncState() : known,
                    allFilesBytes);
            if (byNumber.putIfAbsent(number, file) == null) {
              return file;
            }
          }
          throw new IllegalStateException("the pool has " + BlockKeys.MAX_FILE + " files open");
        });
  }

  private void keepOrRetire(CachedFile closed, boolean provable) {
    if (provable && closedFiles.tryAdd(closed)) {
      backgroundSync.stampChanged(closed);
    } else {
      retire(closed, !closed.deleted);
    }
  }

  /** The caller holds no file's lock, or else just the one that it is about to release. */
  private void trimClosedFiles() {
    for (CachedFile file = closedFiles.surplus(); file != null; file = closedFiles.surplus()) {
      retireIfClosed(file);
    }
  }

  private void retireIfClosed(CachedFile file) {
    RangeLock.Held all = file.ranges.lockAll();
    try {
      if (file.state == CachedFile.State.CLOSED) {
        retire(file, true);
      }
    } finally {
      all.unlock();
    }
  }

  /** One that still has handles keeps its number, and is retired again at its last close. */
  private void retire(CachedFile file, boolean keepCopies) {
    stamps.retire(file, keepCopies);
    file.state = CachedFile.State.RETIRED;
    warmer.closed(file);
    backgroundSync.forget(file);
    closedFiles.remove(file);
    if (file.handles == 0) {
      if (keepCopies && (file.syncs.failures() > 0 || file.syncs.hasUnsyncedWrites())) {
        remember(file);
      }
      file.setSize(0);
      byNumber.remove(file.number, file);
    }
    byId.remove(file.id, file);
  }

  /** When there are too many, the oldest goes that has had no failure: the kernel has synced it. */
  private void remember(CachedFile file) {
    synchronized (retiredSyncs) {
      retiredSyncs.put(file.id, file.syncs);
      Iterator<SyncState> oldest = retiredSyncs.values().iterator();
      for (int left = retiredSyncs.size(); retiredSyncs.size() > MOST_SYNC_STATES; left--) {
        if (oldest.next().failures() == 0 || left <= MOST_SYNC_STATES / 2) {
          oldest.remove();
        }
      }
    }
  }
}
