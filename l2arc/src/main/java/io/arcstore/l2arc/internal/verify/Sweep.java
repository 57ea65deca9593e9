package io.arcstore.l2arc.internal.verify;

import io.arcstore.l2arc.internal.catalog.BlockRanges.Range;
import io.arcstore.l2arc.internal.catalog.FileRecord;
import io.arcstore.l2arc.internal.device.CacheVdev;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.l2arc.internal.index.DeviceFiles;
import io.arcstore.l2arc.internal.index.L2File;
import java.util.BitSet;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The plan for verifying all of one file's unverified copies. The file is cut into regions, and
 * those with the most copies go first, since they gain the most for their disk time. Regions that
 * are about equal go in the order of the file. For one thread.
 */
public final class Sweep {
  private static final int LEAST_REGION_BYTES = 8 << 20;
  private static final int MOST_REGIONS = 1 << 16;

  /** A hard disk seeks over a longer gap sooner than it reads through it. */
  private static final int LONGEST_GAP_BYTES = 2 << 20;

  private final L2File file;
  private final List<CacheVdev> devices;
  private final int doubts;
  private final long regionBlocks;

  /** For each region with copies: minus its gain in the upper half, and its number in the lower. */
  private final long[] regions;

  private int current;

  /** The next block of the current region. */
  private long cursor;

  /** Goes through the file's copies, in short holds of the index lock. No device is rebuilding. */
  public Sweep(L2File file, int doubts, List<CacheVdev> devices) {
    this.file = file;
    this.devices = List.copyOf(devices);
    this.doubts = doubts;
    long blocks = 1;
    for (CacheVdev device : this.devices) {
      blocks = Math.max(blocks, device.measure((index, files) -> highestBlock(files) + 1, 0));
    }
    regionBlocks = Math.max(LEAST_REGION_BYTES / file.recordSize, blocks / MOST_REGIONS + 1);
    int[] weights = new int[(int) (blocks / regionBlocks) + 1];
    for (CacheVdev device : this.devices) {
      weigh(device, blocks, weights);
    }
    regions =
        IntStream.range(0, weights.length)
            .filter(region -> weights[region] > 0)
            .mapToLong(region -> (long) -gainOf(weights[region]) << 32 | region)
            .sorted()
            .toArray();
    startRegion(0);
  }

  /** Returns what {@link L2File#doubts} was when it was planned. */
  public int doubts() {
    return doubts;
  }

  /** Returns about how many copies the next region has in 8 MiB, or 0 if there is none left. */
  public int gain() {
    return current < regions.length ? (int) -(regions[current] >> 32) : 0;
  }

  /** Returns the blocks to read next, in {@code mostBytes} or one block; or null at the end. */
  public @Nullable Range next(int mostBytes) {
    int most = Math.max(1, mostBytes / file.recordSize);
    while (current < regions.length) {
      int count = (int) Math.min(most, regionEnd() - cursor);
      var unverified = new BitSet();
      devices.forEach(device -> device.findAll(file, cursor, count, true, unverified));
      if (unverified.isEmpty()) {
        done(cursor + count - 1);
        continue;
      }
      int first = unverified.nextSetBit(0);
      int last = first;
      for (int i = first;
          i >= 0 && i - last <= LONGEST_GAP_BYTES / file.recordSize;
          i = unverified.nextSetBit(i + 1)) {
        last = i;
      }
      return new Range(cursor + first, cursor + last);
    }
    markVerified(0, LogEntry.MAX_BLOCK);
    return null;
  }

  /** Notes that the blocks up to the last of those from {@link #next} have been dealt with. */
  public void done(long last) {
    markVerified(cursor, last);
    cursor = last + 1;
    if (cursor == regionEnd()) {
      startRegion(current + 1);
    }
  }

  private long highestBlock(DeviceFiles files) {
    FileRecord record = files.recordOf(file);
    return record == null ? 0 : record.highestBlock;
  }

  /** Counts the unverified copies of each region. One that came from MFU counts double. */
  private void weigh(CacheVdev device, long blocks, int[] weights) {
    FileRecord record = device.recordOf(file);
    if (record == null) {
      return;
    }
    device.forEachEntry(
        record,
        0,
        LogEntry.MAX_BLOCK,
        (index, id) -> {
          if (record.verifiedBitsOutdated) {
            index.clearVerifiedBit(id);
          }
          long block = LogEntry.block(index.key(id));
          if (block < blocks && index.isUnverified(record, id)) {
            weights[(int) (block / regionBlocks)] += index.isFrequent(id) ? 2 : 1;
          }
        });
    device.withIndex((index, files) -> record.verifiedBitsOutdated &= !isCurrent(files, record));
  }

  private boolean isCurrent(DeviceFiles files, FileRecord record) {
    return file.doubts() == doubts && record.equals(files.recordOf(file));
  }

  private int gainOf(int weight) {
    long scaled = (long) weight * (LEAST_REGION_BYTES / file.recordSize) / regionBlocks;
    return Integer.highestOneBit((int) Math.max(1, scaled));
  }

  private void startRegion(int next) {
    current = next;
    cursor = current < regions.length ? (int) regions[current] * regionBlocks : 0;
  }

  private long regionEnd() {
    return ((int) regions[current] + 1) * regionBlocks;
  }

  private void markVerified(long first, long last) {
    for (CacheVdev device : devices) {
      device.withIndex(
          (index, files) -> {
            FileRecord record = files.recordOf(file);
            if (record != null && isCurrent(files, record)) {
              files.verified(record, first, last);
            }
          });
    }
  }
}
