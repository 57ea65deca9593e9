package io.arcstore.l2arc.internal;

import io.arcstore.l2arc.internal.format.BlockCodec;
import io.arcstore.l2arc.internal.format.Catalog;
import io.arcstore.l2arc.internal.format.FileRecord;
import io.arcstore.l2arc.internal.format.Geometry;
import io.arcstore.l2arc.internal.format.Label;
import io.arcstore.l2arc.internal.format.Page;
import io.arcstore.l2arc.internal.format.Records;
import io.arcstore.l2arc.internal.format.StaleRanges.Range;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a device's {@link Catalog} on the device: a checkpoint of all of it, and then a record of
 * each change. When one side is full, the next checkpoint goes to the other.
 *
 * <p>Nothing here has to succeed. A record that is lost takes all later ones with it, which leaves
 * older stamps on record, and those no longer match their files.
 */
final class Ledger {
  private static final Range NOTHING = new Range(0, -1, 0);
  private static final int LARGEST_APPEND = 16 * Records.PAGE_BYTES;
  private static final int JOURNAL_BYTES = 4 << 20;

  private final ReentrantLock lock = new ReentrantLock();
  private final ByteBuffer out = ByteBuffer.allocate(LARGEST_APPEND + 2 * Vdev.ALIGNMENT);
  private final Shared shared;
  private final CacheVdev vdev;
  private final Catalog catalog;
  private Label label;
  private Records records;
  private long used;

  /** Where this side counts as full, which bounds what an open has to replay. 0 after a failure. */
  private long limit;

  /** How far the device may be overwritten before the ledger has to hear of it again. */
  private long promised;

  private volatile boolean wantsForce;

  /** Takes over from {@code label}. The first write is a checkpoint. */
  Ledger(Shared shared, CacheVdev vdev, Label label) {
    this.shared = shared;
    this.vdev = vdev;
    this.catalog = vdev.index.catalog;
    this.label = label;
    this.records = new Records(label.salt());
  }

  /**
   * Records that a range of a file changed, unless it is empty, and the file's stamp after that.
   */
  void change(FileRecord file, long first, long last, @Nullable FileStamp stamp, boolean durable) {
    append(
        () -> {
          file.stamp = stamp;
          file.durable = durable;
          if (durable) {
            wantsForce = true;
          }
        },
        buffer -> {
          if (file.persistent && !file.written && !file.discarded) {
            records.putFile(buffer, file);
            file.written = true;
          }
          // A discarded record's number may be another file's by now.
          if (file.written && file.equals(catalog.filesByNumber.get(file.number))) {
            var range = new Range(first, last, vdev.index.nextEntry());
            records.putChange(buffer, file.number, range, stamp, durable);
          }
        });
  }

  /** Records pages whose entries are on the device, as far as they still exist. */
  void logged(List<Page> pages) {
    int perAppend = LARGEST_APPEND / Records.PAGE_BYTES;
    for (int from = 0; from < pages.size(); from += perAppend) {
      List<Page> some = pages.subList(from, Math.min(pages.size(), from + perAppend));
      append(
          () -> wantsForce = true,
          buffer ->
              some.stream()
                  .filter(page -> page.slot != Page.NOT_LOADED)
                  .forEach(page -> records.putPage(buffer, page)));
    }
  }

  /** Records the hand, and that blocks below {@code position} may be overwritten from now on. */
  void promise(long position) {
    append(() -> promised = position, this::putHand);
  }

  /** Forces the device if it holds records that are worth keeping over a power cut. */
  void forceIfWanted() {
    if (wantsForce) {
      force();
    }
  }

  void force() {
    wantsForce = false;
    try {
      if (vdev.isUsable()) {
        vdev.device.force(false);
      }
    } catch (IOException | RuntimeException e) {
      vdev.writeFailed(e);
    }
  }

  /** Writes all of the catalog to the other side, and then the label that makes that side count. */
  void checkpoint() throws IOException {
    lock.lock();
    try {
      limit = 0;
      long salt = ThreadLocalRandom.current().nextLong();
      var next =
          new Label(
              Label.VERSION,
              label.size(),
              label.pool(),
              label.checkpoint() + 1,
              salt,
              label.boot());
      records = new Records(salt);
      ByteBuffer snapshot = snapshot();
      if (snapshot == null) {
        return;
      }
      used = snapshot.position();
      BlockCodec.pad(snapshot, Vdev.ALIGNMENT);
      write(snapshot.flip(), vdev.geometry.ledgerOffset(next.checkpoint()));
      vdev.device.force(false);
      write(next.encode(), Geometry.labelOffset(next.checkpoint()));
      vdev.device.force(false);
      label = next;
      limit = Math.min(vdev.geometry.ledgerBytes(), used + Math.max(used, JOURNAL_BYTES));
    } finally {
      lock.unlock();
    }
  }

  /**
   * Changes the catalog and records that, as one step against checkpoints.
   *
   * @param update runs under the index lock, as does {@code encoder}
   */
  private void append(Runnable update, Consumer<ByteBuffer> encoder) {
    lock.lock();
    try {
      boolean full = used + LARGEST_APPEND > limit;
      out.clear().position((int) (used % Vdev.ALIGNMENT));
      int start = out.position();
      shared.indexed(
          () -> {
            if (vdev.isUsable()) {
              update.run();
              encoder.accept(out);
            }
          });
      int bytes = out.position() - start;
      if (bytes > 0 && full) {
        checkpoint();
      } else if (bytes > 0) {
        if (start == 0 || out.position() > Vdev.ALIGNMENT) {
          BlockCodec.pad(
              out, Vdev.ALIGNMENT); // or the kernel would first read the rest of the page
        }
        write(out.flip().position(start), vdev.geometry.ledgerOffset(label.checkpoint()) + used);
        used += bytes;
      }
    } catch (IOException | RuntimeException e) {
      limit = 0;
      if (vdev.isUsable()) {
        vdev.writeFailed(e);
      }
    } finally {
      lock.unlock();
    }
  }

  private void write(ByteBuffer bytes, long offset) throws IOException {
    vdev.device.writeBuffered(bytes, offset);
  }

  private @Nullable ByteBuffer snapshot() {
    shared.indexLock.lock();
    try {
      if (!vdev.isUsable()) {
        return null;
      }
      long ranges = 0;
      long files = 0;
      for (FileRecord file : catalog.filesByNumber.values()) {
        long more = staleRanges(file).size();
        // Only during a rebuild, and only when changes come faster than it reads.
        file.persistent &=
            (ranges + more) * Records.CHANGE_BYTES < vdev.geometry.spareLedgerBytes() / 4;
        file.persistent &= files < vdev.geometry.maxFiles();
        file.written = file.persistent && !file.discarded;
        ranges += file.written ? more : 0;
        files += file.written ? 1 : 0;
      }
      long bytes =
          Records.HAND_BYTES
              + (long) catalog.pages.size() * Records.PAGE_BYTES
              + files * (Records.FILE_BYTES + Records.CHANGE_BYTES)
              + ranges * Records.CHANGE_BYTES;
      ByteBuffer snapshot = ByteBuffer.allocate((int) Geometry.roundUp(bytes, Vdev.ALIGNMENT));
      putHand(snapshot);
      for (Page page : catalog.pages.values()) {
        if (page.logged > 0) {
          records.putPage(snapshot, page);
        }
      }
      for (FileRecord file : catalog.filesByNumber.values()) {
        if (file.written) {
          records.putFile(snapshot, file);
          staleRanges(file).forEach(r -> records.putChange(snapshot, file.number, r, null, false));
          records.putChange(snapshot, file.number, NOTHING, file.stamp, file.durable);
        }
      }
      return snapshot;
    } finally {
      shared.indexLock.unlock();
    }
  }

  private void putHand(ByteBuffer buffer) {
    records.putHand(buffer, catalog.hand, Math.max(catalog.cleared, promised));
  }

  private static Collection<Range> staleRanges(FileRecord file) {
    return file.stale == null ? List.of() : file.stale.all();
  }
}
