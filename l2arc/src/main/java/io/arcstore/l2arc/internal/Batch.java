package io.arcstore.l2arc.internal;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.l2arc.internal.format.BlockCodec;
import io.arcstore.l2arc.internal.format.Entry;
import io.arcstore.l2arc.internal.format.Geometry;
import io.arcstore.tunables.internal.Tunables;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The blocks on their way to a device, packed sector to sector. A block is announced here before
 * its bytes are fetched, and stays so until it is indexed, so that a write can always cancel it.
 * Under the feed lock, but for {@link #cancel}.
 */
final class Batch {
  private static final int BYTES = Arc.MAX_BLOCK;

  private final Shared shared;
  private final BlockCodec codec = new BlockCodec();
  private final List<Item> items = new ArrayList<>();

  /** Under the index lock. */
  private final Map<Long, Item> announced = new HashMap<>();

  private ByteBuffer scratch = ByteBuffer.allocate(0);
  private @Nullable ByteBuffer bytes;
  private @Nullable CacheVdev vdev;
  private long expectedBytes;
  private long writtenBytes;
  private boolean failed;
  private boolean compressed;

  /** A block that was announced. */
  static final class Item {
    final L2File file;
    final long block;
    int length;
    int shape;
    int checksum;
    boolean cancelled;
    boolean indexed;

    Item(L2File file, long block) {
      this.file = file;
      this.block = block;
    }
  }

  /** Copies a block to an empty buffer and flips it, returning its flags, or else returns -1. */
  interface Fetcher {
    int fetch(ByteBuffer target);
  }

  Batch(Shared shared) {
    this.shared = shared;
  }

  /** Starts on a device, to which about {@code expected} bytes will go. */
  void begin(CacheVdev device, long expected) {
    vdev = device;
    bytes = shared.buffers.take(BYTES);
    expectedBytes = expected;
    writtenBytes = 0;
    failed = false;
    compressed = false;
  }

  /** Adds a block unless a device has it. Returns false if it has to be offered again. */
  boolean add(L2File file, long block, Fetcher fetcher) {
    CacheVdev device = Objects.requireNonNull(vdev);
    ByteBuffer out = Objects.requireNonNull(bytes);
    if (failed || !device.isUsable()) {
      return false;
    }
    var item = new Item(file, block);
    if (!announce(item)) {
      return true;
    }
    if (scratch.capacity() < file.recordSize) {
      scratch = ByteBuffer.allocate(file.recordSize);
    }
    int flags = fetcher.fetch(scratch.clear());
    if (flags < 0) {
      withdraw(item);
      return false;
    }
    item.length = scratch.remaining();
    ByteBuffer stored =
        codec.encode(scratch, !shared.settings.current().get(Tunables.L2ARC_NOCOMPRESS));
    long size = Geometry.roundUp(stored.remaining(), Entry.SECTOR);
    if (size > device.geometry.capacity()) {
      withdraw(item);
      return true; // it never will fit
    }
    long most = Math.min(BYTES, device.geometry.capacity() / 4);
    if (out.position() + size > Math.min(most, device.rotor.roomInLap())) {
      flush();
    }
    if (size > device.rotor.roomInLap()) {
      device.rotor.wrap();
    }
    int start = out.position();
    item.shape =
        Entry.shape(
            stored.remaining(),
            item.length,
            flags & (BlockFlags.METADATA | BlockFlags.PREFETCHED | BlockFlags.FREQUENT));
    BlockCodec.pad(out.put(stored), Entry.SECTOR);
    item.checksum = BlockCodec.checksum(file.id, block, item.shape, out.slice(start, (int) size));
    compressed |= Entry.isCompressed(item.shape);
    items.add(item);
    return true;
  }

  /** Writes what is left, and returns the bytes of all the blocks that were indexed. */
  long end() {
    try {
      flush();
      return writtenBytes;
    } finally {
      shared.indexed(announced::clear);
      items.clear();
      shared.buffers.give(Objects.requireNonNull(bytes));
      bytes = null;
      vdev = null;
    }
  }

  /** Returns whether any block since {@link #begin} was compressed. */
  boolean hasCompressed() {
    return compressed;
  }

  /** Keeps blocks that are being changed out of the index. Under the index lock. */
  void cancel(L2File file, long first, long last) {
    if (announced.isEmpty()) {
      return;
    }
    if (last - first < announced.size()) {
      for (long block = first; block <= last; block++) {
        cancel(announced.get(file.key(block)));
      }
      return;
    }
    for (Item item : new ArrayList<>(announced.values())) {
      if (item.file.equals(file) && item.block >= first && item.block <= last) {
        cancel(item);
      }
    }
  }

  private void cancel(@Nullable Item item) {
    if (item != null) {
      item.cancelled = true;
      announced.remove(item.file.key(item.block), item);
    }
  }

  private boolean announce(Item item) {
    shared.indexLock.lock();
    try {
      for (CacheVdev device : shared.devices) {
        if (device.find(item.file, item.block) != NIL) {
          return false;
        }
      }
      return announced.putIfAbsent(item.file.key(item.block), item) == null;
    } finally {
      shared.indexLock.unlock();
    }
  }

  private void withdraw(Item item) {
    shared.indexed(() -> announced.remove(item.file.key(item.block), item));
  }

  private void flush() {
    ByteBuffer out = Objects.requireNonNull(bytes);
    if (items.isEmpty()) {
      return;
    }
    expectedBytes = Math.max(0, expectedBytes - out.position());
    failed |= !Objects.requireNonNull(vdev).rotor.write(out, items, expectedBytes);
    for (Item item : items) {
      withdraw(item);
      writtenBytes += item.indexed ? item.length : 0;
      if (!item.indexed && (failed || item.cancelled)) {
        shared.scan.giveBack(item.file.key(item.block));
      }
    }
    items.clear();
    out.clear().limit(BYTES);
  }
}
