package io.arcstore.stress.replay;

import io.arcstore.arc.internal.Arc;
import io.arcstore.arc.internal.access.LoadClaim;
import io.arcstore.arc.internal.buffer.HitCounter;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;

/**
 * The real ARC with room for an exact number of equal blocks. Whatever size they stand for, they
 * are kept at the least size, so that little memory models a large cache. Safe for many threads.
 */
final class ArcOfBlocks implements AutoCloseable {
  static final int STORED_BYTES = 512;

  private final SteppedScheduler clock = new SteppedScheduler();
  private final HitCounter counter = new HitCounter();
  private final ByteBuffer contents = ByteBuffer.allocate(STORED_BYTES);
  private final long gapNanos;
  private final Arc arc;

  ArcOfBlocks(int blocks, Settings settings) throws IOException {
    long delay = settings.get(Tunables.ARC_PROMOTE_DELAY_MS);
    gapNanos = delay == 0 ? 0 : TimeUnit.MILLISECONDS.toNanos(delay + 1);
    arc = Arc.withRoomFor((long) blocks * STORED_BYTES, new LiveSettings(settings), clock);
  }

  /** Uses a block, too long after any other use to be correlated, and returns whether it hit. */
  boolean touch(long key) {
    clock.sleepUninterruptibly(gapNanos);
    if (arc.tryRead(key, 0, contents, 0, 1, counter) != Arc.MISS) {
      return true;
    }
    try (LoadClaim load = arc.tryLoad(key, 1)) {
      // With no load to take, another thread has brought the block in, or is doing so.
      if (load != null) {
        load.complete(contents, STORED_BYTES, BlockFlags.NONE);
      }
      return load == null;
    }
  }

  long residentBlocks() {
    Map<String, Long> statistics = new HashMap<>();
    arc.report(statistics::put);
    return Objects.requireNonNull(statistics.get("data_size")) / STORED_BYTES;
  }

  @Override
  public void close() {
    arc.close();
  }
}
