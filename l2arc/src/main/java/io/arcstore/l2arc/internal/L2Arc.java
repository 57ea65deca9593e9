package io.arcstore.l2arc.internal;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.Arc;
import io.arcstore.l2arc.internal.DeviceIndex.Location;
import io.arcstore.l2arc.internal.format.FileRecord;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Storage;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Clean copies of the ARC's blocks on SSDs, kept over restarts and crashes.
 *
 * <p>A checksum shows that a copy is intact, not that it is current, and our files are overwritten
 * in place. So a device keeps each file's {@link FileStamp}, and serves its copies only if that
 * equals the file's when it is {@linkplain #attach opened}. After each write, one unsynced record
 * says which blocks changed and what the stamp has become. If that record is lost in any way, the
 * stamp on the device is an older one, and the file goes cold.
 *
 * <p>A power cut can keep a file's new bytes and lose its new stamp, or the reverse. So a stamp
 * counts in a later boot only if it is <i>durable</i>: taken after the file was forced. And before
 * a file that may have a durable stamp, on any device, present or not, is overwritten, the pool
 * makes its stamp change durably, on the origin. No promise rests on a write to a cache device.
 *
 * <p>The caller runs one {@code attach}, {@code detach}, {@code invalidate} or {@code restamp} at a
 * time on a file. {@link Arc} has the order of the locks.
 */
public final class L2Arc implements AutoCloseable {
  private final Shared shared;
  private final Batch batch;
  private final Feeder feeder;
  private final Devices devices;

  /** Creates an L2ARC with no devices, which costs nothing until it has one. */
  public L2Arc(
      Arc arc,
      Storage storage,
      long poolId,
      LiveSettings settings,
      Scheduler scheduler,
      AlignedBuffers buffers) {
    shared = new Shared(arc, settings, scheduler, buffers);
    batch = new Batch(shared);
    feeder = new Feeder(shared, batch);
    devices = new Devices(shared, feeder, new DeviceOpener(shared, storage, poolId));
    arc.beforeShrinking(shared::holdCap);
  }

  public Devices devices() {
    return devices;
  }

  /** Has the feed look at every block anew, since what is eligible may have changed. */
  public void reconsider() {
    devices.reconsider();
  }

  /** Lets a file be fed, and serves the copies that were made while it had this very stamp. */
  public void attach(L2File file, @Nullable FileStamp stamp) {
    shared.indexed(() -> shared.setFile(file.number, file));
    for (CacheVdev device : shared.devices) {
      FileRecord outdated = null;
      shared.indexLock.lock();
      try {
        FileRecord record = device.index.catalog.filesById.get(file.id);
        if (record == null || record.owner == file.number) {
          continue;
        }
        if (isCurrent(record, file, stamp)) {
          record.owner = file.number;
          file.recorded = true;
          if (!record.durable) {
            file.stampWanted.run();
          }
        } else {
          outdated = record;
        }
      } finally {
        shared.indexLock.unlock();
      }
      if (outdated != null) {
        discard(device, outdated);
      }
    }
  }

  /**
   * Ends a file's part in this run. Its copies stay for a later {@link #attach} if {@code keep}.
   */
  public void detach(L2File file, boolean keep) {
    for (CacheVdev device : shared.devices) {
      FileRecord record = recordOf(device, file);
      if (record != null && !keep) {
        discard(device, record);
      }
    }
    shared.indexed(
        () -> {
          for (CacheVdev device : shared.devices) {
            FileRecord record = device.recordOf(file);
            if (record != null) {
              record.owner = 0;
            }
          }
          batch.cancel(file, 0, L2File.MAX_BLOCK);
          shared.setFile(file.number, null);
        });
  }

  /** Drops the copies of a range, those being written too. The caller holds a fence over it. */
  public void invalidate(L2File file, long first, long last) {
    if (shared.devices.isEmpty()) {
      return;
    }
    shared.indexed(() -> batch.cancel(file, first, last));
    for (CacheVdev device : shared.devices) {
      FileRecord record = file.recorded ? recordOf(device, file) : null;
      if (record != null) {
        device.remove(record, first, last);
      }
    }
  }

  /**
   * Records the range that was invalidated since the last call, if any, and the stamp that the file
   * has now. The fence is still up.
   *
   * @param stamp null unless it is proof
   * @param durable whether the file was forced, with its metadata, and not changed since
   */
  public void restamp(
      L2File file, long first, long last, @Nullable FileStamp stamp, boolean durable) {
    for (CacheVdev device : shared.devices) {
      FileRecord record = recordOf(device, file);
      if (record != null) {
        device.ledger.change(record, first, last, stamp, durable && stamp != null);
      }
    }
  }

  /** Returns how many of {@code count} blocks from {@code first} on come before any with a copy. */
  public int countMissing(L2File file, long first, int count) {
    if (!file.recorded) {
      return count;
    }
    shared.indexLock.lock();
    try {
      for (int i = 0; i < count; i++) {
        for (CacheVdev device : shared.devices) {
          if (device.find(file, first + i) != NIL) {
            return i;
          }
        }
      }
      return count;
    } finally {
      shared.indexLock.unlock();
    }
  }

  /**
   * Returns how many of {@code count} blocks from {@code first} on lie side by side on a device.
   */
  public int countAdjacent(L2File file, long first, int count) {
    Copies copies = locate(file, first, count);
    return copies == null ? 0 : copies.run.size();
  }

  /**
   * Fills {@code target}, from index 0 to its limit, with adjacent blocks in one read. The caller
   * holds a load on them. On false it reads the origin; whatever went wrong has been dealt with.
   */
  public boolean read(L2File file, long first, ByteBuffer target) {
    int blocks = (target.limit() - 1) / file.recordSize + 1;
    Copies copies = locate(file, first, blocks);
    if (copies == null || copies.run.size() < blocks) {
      return false;
    }
    if (copies.device.rotor.isWriting() && shared.settings.current().get(Tunables.L2ARC_NORW)) {
      shared.counters.add(L2Counter.RW_CLASH, 1);
      return false;
    }
    boolean hit = copies.device.read(file, first, copies.run, target);
    shared.counters.add(L2Counter.HITS, hit ? blocks : 0);
    return hit;
  }

  private record Copies(CacheVdev device, List<Location> run) {}

  private @Nullable Copies locate(L2File file, long first, int most) {
    if (!file.recorded) {
      return null;
    }
    shared.indexLock.lock();
    try {
      for (CacheVdev device : shared.devices) {
        int id = device.find(file, first);
        if (id != NIL) {
          return new Copies(device, device.index.locateRun(id, most));
        }
      }
      return null;
    } finally {
      shared.indexLock.unlock();
    }
  }

  /** Counts blocks that had to come from the origin. */
  public void countMisses(int blocks) {
    if (!shared.devices.isEmpty()) {
      shared.counters.add(L2Counter.MISSES, blocks);
    }
  }

  public Warming beginWarming() {
    return new Warming(shared, feeder, batch);
  }

  /** Gives each of the L2ARC's statistics to {@code sink}, by its arcstats name. */
  public void report(ObjLongConsumer<String> sink) {
    shared.counters.report(sink);
    shared.indexed(() -> devices.report(sink));
  }

  /** Throws {@link IllegalStateException} unless every index agrees with a recount. */
  public void checkInvariants() {
    shared.indexed(() -> shared.usable().forEach(device -> device.index.checkInvariants()));
  }

  /** Ends the feed, after a last one for each device. Files can still be stamped. */
  public void stopFeeding() {
    devices.stopFeeding();
  }

  @Override
  public void close() {
    devices.close();
  }

  private static boolean isCurrent(FileRecord record, L2File file, @Nullable FileStamp stamp) {
    return stamp != null
        && stamp.equals(record.stamp)
        && record.owner == 0
        && record.recordSize == file.recordSize;
  }

  private @Nullable FileRecord recordOf(CacheVdev device, L2File file) {
    shared.indexLock.lock();
    try {
      return device.recordOf(file);
    } finally {
      shared.indexLock.unlock();
    }
  }

  private void discard(CacheVdev device, FileRecord record) {
    shared.indexed(
        () -> {
          record.discarded = true;
          record.owner = 0;
          device.index.catalog.filesById.remove(record.id, record);
          device.index.hasEmptyFiles = true;
        });
    device.ledger.change(record, 0, -1, null, false);
    device.remove(record, 0, L2File.MAX_BLOCK);
  }
}
