package io.arcstore.l2arc.internal.device;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.lock.BriefLock;
import io.arcstore.l2arc.internal.catalog.BlockRanges;
import io.arcstore.l2arc.internal.catalog.BlockRanges.Range;
import io.arcstore.l2arc.internal.catalog.Catalog;
import io.arcstore.l2arc.internal.catalog.FileRecord;
import io.arcstore.l2arc.internal.catalog.JournalRecords;
import io.arcstore.l2arc.internal.catalog.PageTable;
import io.arcstore.l2arc.internal.catalog.StaleRanges;
import io.arcstore.l2arc.internal.format.L2Label;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.l2arc.internal.index.DeviceFiles;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Collection;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a device's {@link Catalog} on the device: a checkpoint of all of it, and then a record of
 * each change. When one side is full, the next checkpoint goes to the other. The caller holds the
 * feed lock, so no entry is added meanwhile; the index lock is taken for a few records at a time.
 *
 * <p>Nothing here has to succeed, since a lost record takes all later ones with it, and every
 * prefix is true. Two rules keep it so. A stamp comes after the ranges that were written before it
 * was taken. And a stamp is taken away before any page is recorded that has entries of a later
 * state of its file, in case a snapshot brings back the file as stamped.
 */
final class CatalogJournal {
  private static final int BUFFER_BYTES = 64 << 10;
  private static final int LEAST_JOURNAL_BYTES = 4 << 20;
  private static final int PAGES_PER_HOLD = 256;
  private static final int MOST_UNVERIFIED_RANGES = 1024;

  private final TimedDevice device;
  private final DeviceHealth health;
  private final L2Layout layout;
  private final L2Counters counters;
  private final BriefLock lock;

  @GuardedBy("lock")
  private final Catalog catalog;

  @GuardedBy("lock")
  private final DeviceFiles files;

  private ByteBuffer out = ByteBuffer.allocate(BUFFER_BYTES);
  private L2Label label;
  private JournalRecords records;

  /** The side that is being written, and how much of it has been. */
  private long offset;

  private long used;

  /** Where this side counts as full, which bounds what an open has to replay. 0 after a failure. */
  private long limit;

  /** How far the device may be overwritten before the journal has to hear of it again. */
  private long promised;

  private boolean needsForce;

  /** A file's stamp, and the ranges that it does not vouch for. */
  private record Proof(
      int file,
      FileStamp stamp,
      Collection<StaleRanges.Stale> stale,
      List<Range> unverified,
      long unverifiedBefore) {}

  /** Takes over from {@code label}. The first write is a checkpoint. */
  CatalogJournal(
      TimedDevice device,
      DeviceHealth health,
      L2Label label,
      Catalog catalog,
      DeviceFiles files,
      BriefLock indexLock,
      L2Counters counters) {
    this.device = device;
    this.health = health;
    this.label = label;
    this.catalog = catalog;
    this.files = files;
    this.lock = indexLock;
    this.counters = counters;
    layout = catalog.layout;
    records = new JournalRecords(label.salt());
  }

  /** Records the files that have changed, and then the pages from {@code firstPage} on. */
  void append(long firstPage) {
    try {
      if (!(appendFiles() && putPages(firstPage))) {
        checkpoint();
      }
    } catch (IOException | RuntimeException e) {
      failed(e);
    }
  }

  /** Records the hand, and that blocks below {@code position} may be overwritten from now on. */
  void promise(long position) {
    promised = position;
    try {
      if (limit > 0) {
        putHand();
      }
      if (limit == 0 || !flush()) {
        checkpoint();
      }
    } catch (IOException | RuntimeException e) {
      failed(e);
    }
  }

  /** Forces what has been appended, if anything has. */
  void force() {
    try {
      if (needsForce && health.isUsable()) {
        needsForce = false;
        device.force(false);
      }
    } catch (IOException | RuntimeException e) {
      failed(e);
    }
  }

  /** Makes the next write a checkpoint: a failed fsync may have dropped any part of this side. */
  void failed(Exception cause) {
    limit = 0;
    if (health.isUsable()) {
      health.writeFailed(cause);
    }
  }

  /** Writes all of the catalog to the other side, and then the label that makes that side count. */
  void checkpoint() throws IOException {
    long salt = ThreadLocalRandom.current().nextLong();
    var next =
        new L2Label(L2Label.VERSION, label.size(), label.origin(), label.checkpoint() + 1, salt);
    records = new JournalRecords(salt);
    offset = layout.journalOffset(next.checkpoint());
    used = 0;
    out.clear();
    limit = layout.journalBytes();
    boolean whole = false;
    try {
      putHand();
      whole = putAllFiles() && putPages(0) && health.isUsable();
      if (whole) {
        device.force(false);
        device.writeBuffered(next.encode(), L2Layout.labelOffset(next.checkpoint()));
        device.force(false);
        label = next;
        needsForce = false;
        counters.add(L2Counters.Name.CHECKPOINTS, 1);
      }
    } finally {
      long room = used + Math.max(used / 4, LEAST_JOURNAL_BYTES);
      limit = whole && label.equals(next) ? Math.min(layout.journalBytes(), room) : 0;
    }
  }

  private void putHand() {
    lock.lock();
    try {
      records.putHand(
          room(JournalRecords.HAND_BYTES), catalog.hand, Math.max(catalog.cleared, promised));
    } finally {
      lock.unlock();
    }
  }

  /** Returns false if it takes a checkpoint to record them. */
  private boolean appendFiles() throws IOException {
    int left = Integer.MAX_VALUE;
    while (limit > 0 && left > 0) {
      Proof proof = null;
      lock.lock();
      try {
        // A file that changes again meanwhile has no newer entries yet, and so can wait.
        left = Math.min(left, files.changedCount()) - 1;
        FileRecord file = files.pollChanged();
        if (file != null && file.durable && files.needsCheckpoint(file)) {
          return false;
        } else if (file != null) {
          proof = appendFile(file);
        }
      } finally {
        lock.unlock();
      }
      putProof(proof);
      if (out.position() > BUFFER_BYTES / 2 && !flush()) {
        return false;
      }
    }
    return limit > 0;
  }

  @GuardedBy("lock")
  private @Nullable Proof appendFile(FileRecord file) {
    if (file.discarded) {
      // Its number may be another file's by now, whose entries all come later.
      if (file.journaled && catalog.byNumber(file.number) == null) {
        var all =
            new StaleRanges.Stale(0, LogEntry.MAX_BLOCK, catalog.nextPage * LogEntry.PER_PAGE);
        records.putStale(room(JournalRecords.CHANGE_BYTES), file.number, all);
      } else if (file.journaled && file.equals(catalog.byNumber(file.number))) {
        records.putName(room(JournalRecords.NAME_BYTES), file);
      }
    } else if (file.persistent) {
      return putFile(file, Long.MAX_VALUE);
    }
    return null;
  }

  private boolean putAllFiles() throws IOException {
    Iterator<FileRecord> all;
    lock.lock();
    try {
      files.checkpointStarted();
      all = catalog.files().iterator();
    } finally {
      lock.unlock();
    }
    long rangeBytes = layout.spareJournalBytes() / 4;
    int count = 0;
    while (all.hasNext()) {
      Proof proof = null;
      lock.lock();
      try {
        FileRecord file = all.next();
        file.persistent &= count < layout.maxFiles();
        file.journaled = false;
        file.doubted = file.unverified != null;
        file.unjournaled = null; // the pages that follow say which entries are live
        if (file.persistent && !file.discarded) {
          file.unjournaled = StaleRanges.copyOf(file.stale);
          proof = putFile(file, rangeBytes);
          count++;
        }
      } finally {
        lock.unlock();
      }
      rangeBytes -= putProof(proof);
      if (out.position() > BUFFER_BYTES / 2 && !flush()) {
        return false;
      }
    }
    return true;
  }

  /**
   * Records a file. Returns its stamp, for {@link #putProof}, if that is durable and the exceptions
   * to it fit in {@code rangeBytes}.
   */
  @GuardedBy("lock")
  private @Nullable Proof putFile(FileRecord file, long rangeBytes) {
    if (!file.journaled) {
      records.putFile(room(JournalRecords.FILE_BYTES), file);
      file.journaled = true;
    }
    records.putName(room(JournalRecords.NAME_BYTES), file);
    files.endDoubtIfVerified(file);
    Collection<StaleRanges.Stale> stale =
        file.unjournaled == null ? List.of() : file.unjournaled.all();
    long bytes = (long) stale.size() * JournalRecords.CHANGE_BYTES;
    long fitting = (rangeBytes - bytes) / JournalRecords.UNVERIFIED_BYTES;
    FileStamp stamp = file.stamp;
    if (!file.durable || stamp == null || (fitting < 1 && (bytes > 0 || file.unverified != null))) {
      return null;
    }
    file.unjournaled = null;
    var unverified = new BlockRanges();
    if (file.unverified != null) {
      unverified.addAll(file.unverified);
      unverified.coarsen((int) Math.min(fitting, MOST_UNVERIFIED_RANGES));
    }
    return new Proof(file.number, stamp, stale, unverified.toList(), file.unverifiedBefore);
  }

  /**
   * Returns the bytes that the exceptions took. They can be thousands, so the index lock is not
   * held; a write to the file meanwhile is the same as one just after.
   */
  private long putProof(@Nullable Proof proof) {
    if (proof == null) {
      return 0;
    }
    int start = out.position();
    for (StaleRanges.Stale range : proof.stale) {
      records.putStale(room(JournalRecords.CHANGE_BYTES), proof.file, range);
    }
    for (Range range : proof.unverified) {
      records.putUnverified(
          room(JournalRecords.UNVERIFIED_BYTES), proof.file, range, proof.unverifiedBefore);
    }
    int bytes = out.position() - start;
    records.putStamp(room(JournalRecords.CHANGE_BYTES), proof.file, proof.stamp);
    return bytes;
  }

  /** Records the logged pages from a number on and flushes, or returns false if they do not fit. */
  private boolean putPages(long firstPage) throws IOException {
    long next = firstPage;
    boolean more = true;
    while (more) {
      lock.lock();
      try {
        PageTable pages = catalog.pages;
        next = Math.max(next, pages.lowestNumber());
        for (int step = 0; step < PAGES_PER_HOLD && next < catalog.nextPage; step++) {
          int row = pages.find(next++);
          if (row != NIL && pages.logged(row) > 0) {
            records.putPage(room(JournalRecords.PAGE_BYTES), pages, row);
          }
        }
        more = next < catalog.nextPage && pages.size() > 0;
      } finally {
        lock.unlock();
      }
      lock.letWaitersIn();
      if ((!more || out.position() > BUFFER_BYTES / 2) && !flush()) {
        return false;
      }
    }
    return true;
  }

  /** Returns the buffer, with room for a record and for padding. */
  private ByteBuffer room(int bytes) {
    if (out.remaining() < bytes + Vdev.ALIGNMENT) {
      out = ByteBuffer.allocate(2 * out.capacity()).put(out.flip());
    }
    return out;
  }

  /** Writes the buffered records, or returns false if this side has no room for them. */
  private boolean flush() throws IOException {
    int bytes = out.position();
    if (used + bytes > limit) {
      return false;
    }
    if (bytes > 0 && health.isUsable()) {
      // Up to the end of a page, or the kernel would first read the rest of it.
      int padded = (int) (L2Layout.roundUp(used + bytes, Vdev.ALIGNMENT) - used);
      Arrays.fill(out.array(), bytes, padded, (byte) 0);
      device.writeBuffered(out.slice(0, padded), offset + used);
      used += bytes;
      needsForce = true;
    }
    out = out.capacity() > BUFFER_BYTES ? ByteBuffer.allocate(BUFFER_BYTES) : out.clear();
    return true;
  }
}
