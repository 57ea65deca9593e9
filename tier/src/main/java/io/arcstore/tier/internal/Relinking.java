package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TrackedFile.BLOCKS;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.tier.internal.TrackedFile.Flag;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.file.AccessDeniedException;
import java.nio.file.CopyOption;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One rename or deletion, whose names the caller has locked. The journal first learns both
 * outcomes, the origin then changes and is forced, and only then does the journal learn which it
 * was.
 */
final class Relinking {
  private static final Logger LOG = System.getLogger("io.arcstore");

  private interface Action {
    void run() throws IOException;
  }

  private final Origin origin;
  private final Ledger ledger;
  private final Custody custody;
  private final OriginWriter originWriter;
  private final Flusher flusher;

  /** Sorted, as the order in which to take their locks. */
  private final Set<TrackedFile> affected =
      new TreeSet<>(Comparator.comparingInt(file -> file.number));

  private final List<TrackedFile> moving = new ArrayList<>();
  private final List<TrackedFile> leaving = new ArrayList<>();

  /** The name that loses its file. */
  private final String to;

  private final Consumer<Relinking> unfinished;
  private @Nullable String source;
  private boolean applied;
  private boolean mustForce;

  /** Hands itself to {@code unfinished} if the origin has changed but could not be forced. */
  Relinking(Parts parts, String to, Consumer<Relinking> unfinished) {
    this.to = to;
    this.unfinished = unfinished;
    origin = parts.origin();
    ledger = parts.ledger();
    custody = parts.custody();
    originWriter = parts.originWriter();
    flusher = parts.flusher();
  }

  void delete() throws IOException {
    run(() -> origin.delete(to));
  }

  void move(String from, CopyOption... options) throws IOException {
    FileStamp moved = origin.stamp(from);
    FileStamp target = origin.stamp(to);
    if (from.equals(to) || (moved != null && target != null && moved.id().equals(target.id()))) {
      origin.move(from, to, options); // which does nothing
    } else {
      source = from;
      run(() -> origin.move(from, to, options));
    }
  }

  /** Forces the change to the origin, and then tells the journal that it has happened. */
  void finish() throws IOException {
    mustForce |= any(moving, false) || any(leaving, true);
    if (mustForce) {
      originWriter.forcePathTo(to);
      if (source != null && !parentOf(source).equals(parentOf(to))) {
        originWriter.forceDirectoryIfThere(parentOf(source));
      }
    }
    endDoubt();
    if (mustForce && !leaving.isEmpty()) {
      originWriter.commit(); // before a new file can get both the name and the id
    }
  }

  private void run(Action action) throws IOException {
    String from = source;
    flusher.outlastFailure();
    collect(to); // a file beneath it can only be behind a symbolic link
    if (from != null) {
      collect(from);
    }
    boolean finished = false;
    affected.forEach(file -> file.gate.lock());
    try {
      for (TrackedFile file : affected) {
        prepare(file, from);
      }
      TrackedFile renamed = from == null ? null : renamedFile(from);
      try (Closeable held = renamed == null ? null : holdUnlessInConflict(renamed)) {
        originWriter.commit(); // also for a file that has only just been flushed and forgotten
        apply(action, held == null ? null : renamed);
      }
      finish();
      finished = true;
    } finally {
      if (!applied) {
        endDoubt();
      } else if (!finished) {
        unfinished.accept(this);
      }
      affected.forEach(file -> file.gate.unlock());
    }
    flusher.outlastFailure();
  }

  private void collect(String name) throws IOException {
    FileStamp stamp = origin.stamp(name);
    synchronized (ledger) {
      affected.addAll(ledger.files.named(name));
      affected.addAll(ledger.files.under(name));
      TrackedFile file = stamp == null ? null : ledger.files.withId(stamp.id());
      if (file != null && !file.nameless) {
        affected.add(file);
      }
    }
  }

  private void prepare(TrackedFile file, @Nullable String from) throws IOException {
    boolean ownName;
    boolean dirty;
    synchronized (ledger) {
      if (!ledger.files.contains(file) || file.nameless) {
        return;
      }
      if (from != null && (file.name.equals(from) || file.name.startsWith(from + '/'))) {
        String alias = to + file.name.substring(from.length());
        if (ledger.hasRoomForRecord(file.name, alias, ledger.geometry.fileRecordBytes() / 2 * 3)) {
          ledger.files.update(file, () -> file.alias = alias);
          ledger.record(file);
          moving.add(file);
          return;
        }
      }
      file.set(Flag.LEAVING, true);
      ledger.record(file);
      leaving.add(file);
      ownName = file.name.equals(to);
      dirty = file.dirtyBlocks > 0;
    }
    if (dirty && !ownName) {
      flusher.flush(file, 0, BLOCKS); // it lives on under a name that we cannot follow
    } else if (dirty && !custody.leadsTo(to, file)) {
      throw custody.conflict(file, "was deleted or replaced by others");
    } else if (dirty && !isInConflict(file)) {
      if (origin.linkCount(to) > 1) {
        flusher.flush(file, 0, BLOCKS);
      } else {
        keepWritable(file);
      }
    }
  }

  private void keepWritable(TrackedFile file) throws IOException {
    synchronized (ledger) {
      if (file.users == 0 || file.keeper != null) {
        return;
      }
    }
    OriginFile keeper;
    try {
      keeper = origin.open(file.name, Set.of(READ, WRITE));
    } catch (AccessDeniedException e) {
      LOG.log(Level.DEBUG, "a deleted file's dirty blocks stay until it is closed", e);
      return;
    }
    synchronized (ledger) {
      if (file.users > 0) {
        file.keeper = keeper;
        return;
      }
    }
    keeper.close();
  }

  /** Returns the file whose change time the rename will move. A directory's files keep theirs. */
  private @Nullable TrackedFile renamedFile(String from) {
    synchronized (ledger) {
      return moving.stream()
          .filter(file -> file.name.equals(from) && file.conflict == null)
          .findFirst()
          .orElse(null);
    }
  }

  private @Nullable Closeable holdUnlessInConflict(TrackedFile file) throws IOException {
    try {
      return custody.hold(file, false);
    } catch (ConflictException | AccessDeniedException e) {
      LOG.log(Level.DEBUG, "renaming a file that cannot be checked", e);
      return null;
    }
  }

  /** Changes the origin, while no writer of the files can see it half done. */
  private void apply(Action action, @Nullable TrackedFile renamed) throws IOException {
    affected.forEach(file -> file.pen.lock());
    try {
      action.run();
      applied = true;
      synchronized (ledger) {
        moving.forEach(this::swapNames);
        for (TrackedFile file : leaving) {
          ledger.files.update(file, () -> file.nameless = true);
        }
      }
      if (renamed != null) {
        restamp(renamed, origin.stamp(to));
      }
    } finally {
      affected.forEach(file -> file.pen.unlock());
    }
  }

  private void restamp(TrackedFile file, @Nullable FileStamp now) {
    synchronized (ledger) {
      if (now != null && file.users > 0 && Custody.looksUnwritten(file.expected, now)) {
        file.expected = now;
        file.set(Flag.PROVEN, false);
        ledger.record(file);
      }
    }
  }

  /** Ends the journal's doubt, whatever has or has not happened. */
  private void endDoubt() {
    synchronized (ledger) {
      for (TrackedFile file : moving) {
        ledger.files.update(file, () -> file.alias = "");
        ledger.record(file);
      }
      for (TrackedFile file : leaving) {
        file.set(Flag.LEAVING, false);
        if (file.nameless) {
          ledger.unrecord(file);
        } else {
          ledger.record(file);
        }
      }
    }
  }

  private void swapNames(TrackedFile file) {
    String old = file.name;
    ledger.files.update(
        file,
        () -> {
          file.name = file.alias;
          file.alias = old;
        });
  }

  private boolean any(List<TrackedFile> files, boolean dirty) {
    synchronized (ledger) {
      return files.stream().anyMatch(file -> file.recorded && (!dirty || file.dirtyBlocks > 0));
    }
  }

  private boolean isInConflict(TrackedFile file) {
    synchronized (ledger) {
      return file.conflict != null;
    }
  }

  private static String parentOf(String name) {
    return name.substring(0, Math.max(0, name.lastIndexOf('/')));
  }
}
