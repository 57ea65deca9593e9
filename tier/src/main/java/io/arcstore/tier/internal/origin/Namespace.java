package io.arcstore.tier.internal.origin;

import static io.arcstore.tier.internal.state.TrackedFile.BLOCKS;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.tier.internal.format.JournalRecord.FileState;
import io.arcstore.tier.internal.state.OverlapLock;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.file.AccessDeniedException;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.CopyOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.OpenOption;
import java.nio.file.attribute.FileAttribute;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** Opens, renames and deletes, keeping dirty blocks with the file that they belong to. */
public final class Namespace {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /** A change to the origin. */
  public interface Action {
    void run() throws IOException;
  }

  /** A lock on a name covers all that lies beneath it. Work on other names never waits. */
  private final OverlapLock<List<String>> locks = new OverlapLock<>(Namespace::overlap);

  private final Origin origin;
  private final TierState state;
  private final ExternalChangeDetector detector;
  private final OpenFiles openFiles;
  private final OriginWriter originWriter;
  private final OriginSync sync;
  private final Flusher flusher;

  /** Changes that could not be forced. No name is touched until they are, so there are few. */
  private final Queue<RenameOrDelete> unfinished = new ConcurrentLinkedQueue<>();

  private final ReentrantLock finishing = new ReentrantLock();

  public Namespace(
      Origin origin,
      TierState state,
      ExternalChangeDetector detector,
      OpenFiles openFiles,
      OriginWriter originWriter,
      OriginSync sync,
      Flusher flusher) {
    this.origin = origin;
    this.state = state;
    this.detector = detector;
    this.openFiles = openFiles;
    this.originWriter = originWriter;
    this.sync = sync;
    this.flusher = flusher;
  }

  /** Returns the file, with one more user. */
  public TrackedFile open(
      String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    locks.lock(List.of(name));
    try {
      finishRenames();
      openFiles.checkFormerOwners(name);
      TrackedFile file = addUser(name, origin.open(name, options, attributes));
      if (options.contains(WRITE)) {
        // An open that did not create the file has passed the checks that a flush will meet.
        file.flushable = (options.contains(READ) && file.size > 0) || opensForFlush(file);
      }
      return file;
    } finally {
      locks.unlock(List.of(name));
    }
  }

  public void delete(String name) throws IOException {
    locks.lock(List.of(name));
    try {
      finishRenames();
      new RenameOrDelete(name).delete();
    } finally {
      locks.unlock(List.of(name));
    }
  }

  public void move(String from, String to, CopyOption... options) throws IOException {
    locks.lock(List.of(from, to));
    try {
      finishRenames();
      boolean mayCopy = !List.of(options).contains(ATOMIC_MOVE) && isTracked(from);
      if (!mayCopy || !tryRename(from, to, options)) {
        new RenameOrDelete(to).move(from, mayCopy, options);
      }
    } finally {
      locks.unlock(List.of(from, to));
    }
  }

  private boolean isTracked(String name) throws IOException {
    FileId id = detector.idOf(name);
    return id != null && detector.find(name, id) != null;
  }

  /**
   * Moves a file if that takes no copy, and returns whether it did. Only trying can tell: a bind
   * mount has the device number of its source.
   */
  private boolean tryRename(String from, String to, CopyOption... options) throws IOException {
    boolean replacesFile = List.of(options).contains(REPLACE_EXISTING) && origin.stamp(to) != null;
    if (!replacesFile && exists(to)) {
      return false; // an atomic move has other rules for what is in its way
    }
    CopyOption[] atomic = Arrays.copyOf(options, options.length + 1, CopyOption[].class);
    atomic[options.length] = ATOMIC_MOVE;
    try {
      new RenameOrDelete(to).move(from, false, atomic);
      return true;
    } catch (AtomicMoveNotSupportedException e) {
      LOG.log(Level.DEBUG, "flushing a file that has to be copied", e);
      return false;
    }
  }

  private boolean exists(String name) throws IOException {
    try {
      return origin.linkCount(name) > 0;
    } catch (NoSuchFileException missing) {
      return false;
    }
  }

  /** Flushes a file, and then runs a change of its mode, owner, times or links as our own. */
  public void changeAttributes(String name, Action action) throws IOException {
    locks.lock(List.of(name));
    try {
      finishRenames();
      FileId id = detector.idOf(name);
      TrackedFile file = id == null ? null : detector.find(name, id);
      if (file == null || file.nameless) {
        action.run();
      } else {
        changeAttributes(file, action);
      }
    } finally {
      locks.unlock(List.of(name));
    }
  }

  private void changeAttributes(TrackedFile file, Action action) throws IOException {
    file.flushLock.lock();
    boolean wasFlushable;
    synchronized (state) {
      wasFlushable = file.flushable;
      file.flushable = false; // or a block could become dirty between the flush and the change
    }
    try (Closeable held = openIfPossible(file)) {
      if (held == null) {
        action.run();
        return;
      }
      try {
        flusher.flush(file, 0, BLOCKS); // the new mode or owner may keep us from writing it
      } catch (AccessDeniedException e) {
        LOG.log(Level.DEBUG, "changing a file that cannot be flushed as it is", e);
      }
      originWriter.changeAttributes(file, action);
    } finally {
      try {
        file.flushable = wasFlushable && file.users > 0 && opensForFlush(file);
      } finally {
        file.flushLock.unlock();
      }
    }
  }

  private boolean opensForFlush(TrackedFile file) {
    if (file.nameless) {
      return false;
    }
    try {
      origin.open(file.name, Set.of(READ, WRITE)).close();
      return true;
    } catch (IOException e) {
      LOG.log(Level.DEBUG, "writes to " + file.name + " go past the tier", e);
      return false;
    }
  }

  /** Tries again to force the renames and deletions for which that failed. */
  public void finishRenames() throws IOException {
    finishing.lock();
    try {
      for (RenameOrDelete next = unfinished.peek(); next != null; next = unfinished.peek()) {
        next.finish();
        unfinished.remove();
      }
    } finally {
      finishing.unlock();
    }
  }

  private TrackedFile addUser(String name, OriginFile handle) throws IOException {
    try {
      TrackedFile file;
      do {
        awaitUnlink(handle.id());
        file = openFiles.track(name, handle);
      } while (!openFiles.addUser(file, handle));
      return file;
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, handle);
      throw e;
    }
  }

  /** Waits for the deletion of a file whose id a new one may just have been given. */
  private void awaitUnlink(FileId id) throws IOException {
    TrackedFile file = state.withId(id);
    if (file == null || !file.is(Flag.UNLINKING)) {
      return;
    }
    file.flushLock.lock();
    try {
      finishRenames();
    } finally {
      file.flushLock.unlock();
    }
  }

  private @Nullable Closeable openIfPossible(TrackedFile file) throws IOException {
    try {
      return openFiles.openForTier(file, false);
    } catch (ConflictException | AccessDeniedException e) {
      LOG.log(Level.DEBUG, "changing a file that cannot be checked", e);
      return null;
    }
  }

  private static boolean overlap(List<String> names, List<String> others) {
    return names.stream()
        .anyMatch(
            name ->
                others.stream().anyMatch(other -> isWithin(name, other) || isWithin(other, name)));
  }

  private static boolean isWithin(String name, String outer) {
    return name.startsWith(outer)
        && (name.length() == outer.length() || name.charAt(outer.length()) == '/');
  }

  private static boolean any(List<TrackedFile> files, boolean dirty) {
    return files.stream().anyMatch(file -> file.recorded && (!dirty || file.dirtyBlocks > 0));
  }

  private static String parentOf(String name) {
    return name.substring(0, Math.max(0, name.lastIndexOf('/')));
  }

  /**
   * One rename or deletion, whose names the caller has locked. The intent is journaled first. Then
   * the origin is changed and synced, and only then is the outcome journaled.
   */
  private final class RenameOrDelete {

    /** Sorted, as the order in which to take their locks. */
    private final Set<TrackedFile> affected =
        new TreeSet<>(Comparator.comparingInt(file -> file.number));

    private final List<TrackedFile> moving = new ArrayList<>();
    private final List<TrackedFile> unlinking = new ArrayList<>();

    /** The name that loses its file. */
    private final String to;

    private @Nullable String source;

    /** Whether the origin may copy the file's bytes and delete it, as it does between volumes. */
    private boolean mayCopy;

    private boolean applied;
    private boolean mustForce;

    RenameOrDelete(String to) {
      this.to = to;
    }

    void delete() throws IOException {
      run(() -> origin.delete(to));
    }

    void move(String from, boolean mayCopy, CopyOption... options) throws IOException {
      FileStamp moved = origin.stamp(from);
      FileStamp target = origin.stamp(to);
      if (from.equals(to) || (moved != null && target != null && moved.id().equals(target.id()))) {
        origin.move(from, to, options); // which does nothing
      } else {
        source = from;
        this.mayCopy = mayCopy;
        run(() -> origin.move(from, to, options));
      }
    }

    /** Forces the change to the origin, and then tells the journal that it has happened. */
    void finish() throws IOException {
      mustForce |= any(moving, false) || any(unlinking, true);
      if (mustForce) {
        sync.forcePathTo(to);
        if (source != null && !parentOf(source).equals(parentOf(to))) {
          sync.forceDirectoryIfThere(parentOf(source));
        }
      }
      recordOutcome();
      if (mustForce && !unlinking.isEmpty()) {
        originWriter.syncJournal(); // before a new file can get both the name and the id
      }
    }

    private void run(Action action) throws IOException {
      String from = source;
      flusher.surviveDeviceFailure();
      // Recovery knows a file that was never synced by its name and its times. So an older file
      // that
      // could look like a new one must not come back under this name after a power cut.
      FileStamp target = collect(to); // a file beneath it can only be behind a symbolic link
      mustForce =
          target != null
              && (origin.nanosUntilProof(target) > 0 || !origin.hasLastingIds(target.id()));
      if (from != null) {
        FileStamp moved = collect(from);
        mustForce |= moved == null || !origin.hasLastingIds(moved.id());
      }
      boolean finished = false;
      affected.forEach(file -> file.flushLock.lock());
      try {
        for (TrackedFile file : affected) {
          prepare(file, from);
        }
        TrackedFile renamed = from == null ? null : renamedFile(from);
        try (Closeable held = renamed == null ? null : openIfPossible(renamed)) {
          originWriter
              .syncJournal(); // also for a file that has only just been flushed and forgotten
          apply(action, held == null ? null : renamed);
        }
        finish();
        finished = true;
      } finally {
        if (!applied) {
          recordOutcome();
        } else if (!finished) {
          unfinished.add(this);
        }
        affected.forEach(file -> file.flushLock.unlock());
      }
      flusher.surviveDeviceFailure();
    }

    private @Nullable FileStamp collect(String name) throws IOException {
      FileStamp stamp = origin.stamp(name);
      TrackedFile file = stamp == null ? null : detector.find(name, stamp.id());
      synchronized (state) {
        affected.addAll(state.files.named(name));
        affected.addAll(state.files.under(name));
      }
      if (file != null && !file.nameless) {
        affected.add(file);
      }
      return stamp;
    }

    private void prepare(TrackedFile file, @Nullable String from) throws IOException {
      // Without lasting ids, recovery could not tell which of two names has the file.
      FileId id = from == null || file.dirtyBlocks == 0 ? null : detector.idOf(file.name);
      boolean traceable = from == null || origin.hasLastingIds(id == null ? file.id() : id);
      boolean ownName;
      boolean dirty;
      synchronized (state) {
        if (file.nameless) {
          return;
        }
        if (from != null && traceable && !mayCopy && isWithin(file.name, from)) {
          String alias = to + file.name.substring(from.length());
          if (state.hasRoomForRecord(
              FileState.bytes(file.name, alias), state.layout.fileRecordBytes() / 2 * 3)) {
            state.update(file, () -> file.alias = alias);
            file.renames++;
            moving.add(file);
            return;
          }
        }
        file.set(Flag.UNLINKING, true);
        state.record(file);
        unlinking.add(file);
        ownName = file.name.equals(to);
        dirty = file.dirtyBlocks > 0;
      }
      if (dirty && (!ownName || !traceable)) {
        flusher.flush(file, 0, BLOCKS); // it lives on under a name that we cannot follow
      } else if (dirty && !detector.leadsTo(to, file)) {
        throw detector.conflict(file, "was deleted or replaced by others");
      } else if (dirty && file.conflict == null) {
        if (origin.linkCount(to) > 1) {
          flusher.flush(file, 0, BLOCKS);
        } else {
          keepWritable(file);
        }
      }
    }

    private void keepWritable(TrackedFile file) throws IOException {
      synchronized (state) {
        if (file.users == 0 || file.writableHandle != null) {
          return;
        }
      }
      OriginFile writableHandle;
      try {
        writableHandle = origin.open(file.name, Set.of(READ, WRITE));
      } catch (AccessDeniedException e) {
        LOG.log(Level.DEBUG, "a deleted file's dirty blocks stay until it is closed", e);
        return;
      }
      synchronized (state) {
        if (file.users > 0) {
          file.writableHandle = writableHandle;
          return;
        }
      }
      writableHandle.close();
    }

    /** Returns the file whose change time the rename will move. A directory's files keep theirs. */
    private @Nullable TrackedFile renamedFile(String from) {
      return moving.stream()
          .filter(file -> file.name.equals(from) && file.conflict == null)
          .findFirst()
          .orElse(null);
    }

    /** Changes the origin, while no writer of the files can see it half done. */
    private void apply(Action action, @Nullable TrackedFile renamed) throws IOException {
      affected.forEach(file -> file.originWriteLock.lock());
      try {
        action.run();
        applied = true;
        synchronized (state) {
          moving.forEach(this::swapNames);
          for (TrackedFile file : unlinking) {
            state.files.update(file, () -> file.nameless = true);
          }
        }
        if (renamed != null) {
          restamp(renamed, origin.stamp(to));
        }
      } finally {
        affected.forEach(file -> file.originWriteLock.unlock());
      }
    }

    private void restamp(TrackedFile file, @Nullable FileStamp now) {
      if (now != null
          && now.id().equals(file.id())
          && detector.looksUnwritten(file.expected, now)) {
        synchronized (state) {
          file.expected = now;
          file.set(Flag.STAMP_TRUSTED, false);
          state.record(file);
        }
      }
    }

    /** Replaces the journaled intent with what has happened, even if that is nothing. */
    private void recordOutcome() {
      synchronized (state) {
        for (TrackedFile file : moving) {
          state.update(file, () -> file.alias = "");
        }
        for (TrackedFile file : unlinking) {
          file.set(Flag.UNLINKING, false);
          if (file.nameless) {
            state.unrecord(file);
          } else {
            state.record(file);
          }
        }
      }
      state.journal.write();
    }

    private void swapNames(TrackedFile file) {
      String old = file.name;
      synchronized (state) {
        state.files.update(
            file,
            () -> {
              file.name = file.alias;
              file.alias = old;
            });
      }
    }
  }
}
