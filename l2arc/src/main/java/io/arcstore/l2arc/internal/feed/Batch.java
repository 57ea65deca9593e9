package io.arcstore.l2arc.internal.feed;

import static java.util.Objects.requireNonNull;

import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.feed.FeedScan;
import io.arcstore.arc.internal.memory.LongList;
import io.arcstore.l2arc.internal.catalog.FileRecord;
import io.arcstore.l2arc.internal.device.CacheVdev;
import io.arcstore.l2arc.internal.device.L2Counters;
import io.arcstore.l2arc.internal.device.Rotor;
import io.arcstore.l2arc.internal.format.BlockCodec;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.l2arc.internal.index.L2File;
import io.arcstore.l2arc.internal.index.PendingBlocks;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.vdev.internal.FileId;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Packs blocks sector to sector, and writes them to a device. The caller holds the feed lock. */
final class Batch {
  private static final int BYTES = Arc.MAX_BLOCK;

  private final Announcements announcements;
  private final FeedScan scan;
  private final LiveSettings settings;
  private final L2Counters counters;
  private final BlockCodec codec = new BlockCodec();
  private final List<Rotor.Item> items = new ArrayList<>();
  private final LongList dropped = new LongList();

  private ByteBuffer scratch = ByteBuffer.allocate(0);
  private @Nullable ByteBuffer bytes;
  private @Nullable CacheVdev vdev;
  private long expectedBytes;
  private long writtenBytes;
  private boolean failed;
  private boolean compressed;

  Batch(Announcements announcements, FeedScan scan, LiveSettings settings, L2Counters counters) {
    this.announcements = announcements;
    this.scan = scan;
    this.settings = settings;
    this.counters = counters;
  }

  /** Starts on a device, to which about {@code expected} bytes will go. */
  void begin(CacheVdev device, long expected) {
    vdev = device;
    bytes = device.takeBuffer(BYTES);
    expectedBytes = expected;
    writtenBytes = 0;
    failed = false;
    compressed = false;
  }

  boolean canGoOn() {
    return !failed && requireNonNull(vdev).health.isUsable();
  }

  /** Returns the empty buffer from which {@link #add} takes a block. */
  ByteBuffer blockBuffer(L2File file) {
    if (scratch.capacity() < file.recordSize) {
      scratch = ByteBuffer.allocate(file.recordSize);
    }
    return scratch.clear();
  }

  /** Adds what remains of the {@link #blockBuffer}, and takes over the announcement. */
  void add(PendingBlocks.Pending block, int flags, int hits) {
    CacheVdev device = requireNonNull(vdev);
    ByteBuffer out = requireNonNull(bytes);
    int length = scratch.remaining();
    ByteBuffer stored = codec.encode(scratch, !settings.current().get(Tunables.L2ARC_NOCOMPRESS));
    long size = L2Layout.roundUp(stored.remaining(), LogEntry.SECTOR);
    long most = Math.min(BYTES, device.layout.capacity() / 4);
    if (out.position() + size > Math.min(most, device.rotor.roomInLap())) {
      flush();
    }
    if (size > device.layout.capacity() || !canGoOn()) {
      announcements.withdraw(block);
      return;
    }
    if (size > device.rotor.roomInLap()) {
      device.rotor.wrap();
    }
    int start = out.position();
    int shape = LogEntry.shape(stored.remaining(), length, flags);
    BlockCodec.pad(out.put(stored), LogEntry.SECTOR);
    FileRecord record = device.recordOf(block.file);
    FileId id = record == null ? block.file.id : record.checksumId;
    int checksum = BlockCodec.checksum(id, block.block, shape, out.slice(start, (int) size));
    compressed |= LogEntry.isCompressed(shape);
    items.add(new Rotor.Item(block, length, shape, id, checksum, hits));
  }

  /** Writes what is left, and returns the bytes of all the blocks that were indexed. */
  long end() {
    try {
      flush();
      return writtenBytes;
    } finally {
      items.forEach(item -> announcements.withdraw(item.pending));
      items.clear();
      requireNonNull(vdev).giveBack(requireNonNull(bytes));
      bytes = null;
      vdev = null;
    }
  }

  /** Returns whether any block since {@link #begin} was compressed. */
  boolean hasCompressed() {
    return compressed;
  }

  /** Brings a device's log and journal up to date. */
  void writeLog(CacheVdev device) {
    device.rotor.writeLog(dropped);
    tellDropped();
  }

  private void flush() {
    ByteBuffer out = requireNonNull(bytes);
    if (items.isEmpty()) {
      return;
    }
    expectedBytes = Math.max(0, expectedBytes - out.position());
    failed |= !requireNonNull(vdev).rotor.write(out, items, expectedBytes, dropped);
    tellDropped();
    for (Rotor.Item item : items) {
      boolean cancelled = announcements.withdraw(item.pending);
      writtenBytes += item.isIndexed() ? item.length : 0;
      if (!item.isIndexed() && (failed || cancelled)) {
        scan.giveBack(item.pending.file.key(item.pending.block));
      }
    }
    items.clear();
    if (!failed) {
      out.clear().limit(BYTES);
    }
  }

  private void tellDropped() {
    counters.add(L2Counters.Name.EVICT_L1CACHED, scan.overwritten(dropped));
    dropped.clear();
  }
}
