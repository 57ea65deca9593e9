package io.arcstore.l2arc.internal;

import io.arcstore.arc.internal.table.BlockFlags;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** One run of blocks that go to the devices straight from the origin, outside the feed's budget. */
public final class Warming implements AutoCloseable {
  private static final long EXPECTED_BYTES = 64 << 20;

  private final Shared shared;
  private final Feeder feeder;
  private final Batch batch;

  /** Where each device's hand stood at first. A lap later, warming would overwrite its own work. */
  private final Map<CacheVdev, Long> starts = new HashMap<>();

  private long addedBytes;

  Warming(Shared shared, Feeder feeder, Batch batch) {
    this.shared = shared;
    this.feeder = feeder;
    this.batch = batch;
  }

  /**
   * Writes adjacent blocks, or returns false if no device can take more. The caller keeps the
   * file's writers out from before it read {@code data}.
   */
  public boolean add(L2File file, long firstBlock, ByteBuffer data, boolean metadata) {
    shared.feedLock.lock();
    try {
      CacheVdev device = choose(data.limit());
      if (device == null) {
        return false;
      }
      batch.begin(device, EXPECTED_BYTES);
      try {
        long block = firstBlock;
        for (int at = 0; at < data.limit(); at += file.recordSize) {
          ByteBuffer bytes = data.slice(at, Math.min(file.recordSize, data.limit() - at));
          batch.add(
              file,
              block++,
              target -> {
                target.put(bytes).flip();
                return metadata ? BlockFlags.METADATA : BlockFlags.NONE;
              });
        }
      } finally {
        addedBytes += batch.end();
      }
      return !shared.isCapped();
    } finally {
      shared.feedLock.unlock();
    }
  }

  public long addedBytes() {
    return addedBytes;
  }

  /** Logs what was written. */
  @Override
  public void close() {
    shared.feedLock.lock();
    try {
      feeder.writeLogs();
    } finally {
      shared.feedLock.unlock();
    }
  }

  private @Nullable CacheVdev choose(int bytes) {
    for (CacheVdev device : shared.devices) {
      boolean rebuilding = true;
      while (rebuilding) {
        rebuilding = Rebuild.step(shared, device);
      }
    }
    for (int tries = shared.devices.size(); tries > 0 && shared.hasRoomForAnyPage(); tries--) {
      CacheVdev device = feeder.nextDevice();
      if (device != null) {
        long hand = device.index.catalog.hand;
        long written = hand - starts.computeIfAbsent(device, unused -> hand);
        if (written == 0 || written + bytes <= device.geometry.capacity()) {
          return device;
        }
      }
    }
    return null;
  }
}
