package io.arcstore.tier.internal;

import io.arcstore.tier.internal.TrackedFile.Flag;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.CopyOption;
import java.nio.file.OpenOption;
import java.nio.file.attribute.FileAttribute;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;

/** Opens, renames and deletes, keeping dirty blocks with the file that they belong to. */
final class Namespace {
  private final NameLocks locks = new NameLocks();
  private final Parts parts;
  private final Origin origin;
  private final Ledger ledger;
  private final Custody custody;

  /** Changes that could not be forced. No name is touched until they are, so there are few. */
  private final Queue<Relinking> unfinished = new ConcurrentLinkedQueue<>();

  private final Object finishing = new Object();

  Namespace(Parts parts) {
    this.parts = parts;
    origin = parts.origin();
    ledger = parts.ledger();
    custody = parts.custody();
  }

  /** Returns the file, with one more user. */
  TrackedFile open(String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    locks.lock(List.of(name));
    try {
      finishRelinkings();
      checkFormerOwners(name);
      return enter(name, origin.open(name, options, attributes));
    } finally {
      locks.unlock(List.of(name));
    }
  }

  void delete(String name) throws IOException {
    locks.lock(List.of(name));
    try {
      finishRelinkings();
      new Relinking(parts, name, unfinished::add).delete();
    } finally {
      locks.unlock(List.of(name));
    }
  }

  void move(String from, String to, CopyOption... options) throws IOException {
    locks.lock(List.of(from, to));
    try {
      finishRelinkings();
      new Relinking(parts, to, unfinished::add).move(from, options);
    } finally {
      locks.unlock(List.of(from, to));
    }
  }

  /** Tries again to force the renames and deletions for which that failed. */
  void finishRelinkings() throws IOException {
    synchronized (finishing) {
      for (Relinking next = unfinished.peek(); next != null; next = unfinished.peek()) {
        next.finish();
        unfinished.remove();
      }
    }
  }

  private TrackedFile enter(String name, OriginFile handle) throws IOException {
    boolean entered = false;
    try {
      while (true) {
        awaitDeparture(handle.id());
        TrackedFile file = track(name, handle);
        entered = custody.enter(file, handle);
        if (entered) {
          return file;
        }
      }
    } finally {
      if (!entered) {
        handle.close();
      }
    }
  }

  /** Waits for the deletion of a file whose id a new one may just have been given. */
  private void awaitDeparture(FileId id) throws IOException {
    TrackedFile file;
    synchronized (ledger) {
      file = ledger.files.withId(id);
      if (file == null || !file.is(Flag.LEAVING)) {
        return;
      }
    }
    file.gate.lock();
    try {
      finishRelinkings();
    } finally {
      file.gate.unlock();
    }
  }

  /** Reports dirty blocks of a file that had this name, until others took it away. */
  private void checkFormerOwners(String name) throws IOException {
    List<TrackedFile> owners;
    synchronized (ledger) {
      owners = ledger.files.named(name);
    }
    for (TrackedFile file : owners) {
      if (isDisowned(file) || !custody.leadsTo(name, file)) {
        file.gate.lock();
        try {
          Closeable held = custody.hold(file, false); // forgets the file if it has nothing dirty
          if (held != null) {
            held.close();
          }
        } finally {
          file.gate.unlock();
        }
      }
    }
  }

  private TrackedFile track(String name, OriginFile handle) throws IOException {
    TrackedFile known;
    String knownName;
    synchronized (ledger) {
      known = ledger.files.withId(handle.id());
      if (known != null && (known.nameless || known.users > 0 || known.name.equals(name))) {
        return known;
      }
      knownName = known == null ? "" : known.name;
    }
    if (known != null && custody.leadsTo(knownName, known)) {
      return known; // a second link, or a symbolic one
    }
    FileStamp stamp = origin.stamp(name);
    boolean direct = stamp != null && stamp.id().equals(handle.id());
    if (stamp == null || !direct) {
      stamp = new FileStamp(handle.id(), handle.size(), 0, 0);
    }
    synchronized (ledger) {
      TrackedFile file = ledger.files.withId(handle.id());
      boolean inUse =
          file != null && (!file.equals(known) || file.users > 0 || file.is(Flag.LEAVING));
      if (file != null && (inUse || follow(file, name, stamp))) {
        return file;
      }
      file = ledger.files.create(name, stamp);
      file.originVersion = ledger.nextVersion();
      if (!direct) { // recovery could not trust a symbolic link to stay as it is
        TrackedFile linked = file;
        ledger.files.update(linked, () -> linked.nameless = true);
      }
      return file;
    }
  }

  /**
   * Deals with a known id under a new name, and returns whether it is the same file: others have
   * either renamed it, or deleted it and left its id to a new one.
   */
  private boolean follow(TrackedFile file, String name, FileStamp stamp) {
    if (file.dirtyBlocks == 0) {
      ledger.unrecord(file);
      return false;
    }
    boolean same =
        Custody.looksUnwritten(file.expected, stamp)
            && ledger.hasRoomForRecord(name, "", ledger.geometry.fileRecordBytes());
    ledger.files.update(
        file,
        () -> {
          file.name = same ? name : file.name;
          file.set(Flag.DISOWNED, !same);
        });
    if (!same) {
      custody.report(file, "was deleted or replaced by others");
    }
    ledger.record(file);
    return same;
  }

  private boolean isDisowned(TrackedFile file) {
    synchronized (ledger) {
      return file.is(Flag.DISOWNED);
    }
  }
}
