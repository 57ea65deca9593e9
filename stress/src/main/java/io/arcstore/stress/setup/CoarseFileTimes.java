package io.arcstore.stress.setup;

import static java.util.concurrent.TimeUnit.MILLISECONDS;

import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import org.jspecify.annotations.Nullable;

/**
 * Rounds the origin's file times down to a 10 ms tick, as Linux did before 6.13 with {@code
 * CONFIG_HZ=100}. Two writes within one tick then leave the same ctime.
 */
final class CoarseFileTimes extends ForwardingStorage {
  static final long TICK_NANOS = MILLISECONDS.toNanos(10);

  CoarseFileTimes(Storage storage) {
    super(storage);
  }

  @Override
  public Origin openOrigin(Path root) throws IOException {
    return new ForwardingOrigin(super.openOrigin(root)) {
      @Override
      protected ForwardingOriginFile wrap(OriginFile file) {
        return new ForwardingOriginFile(file) {
          @Override
          public @Nullable FileStamp stamp() throws IOException {
            return coarsened(super.stamp());
          }
        };
      }

      @Override
      public @Nullable FileStamp stamp(String name) throws IOException {
        return coarsened(super.stamp(name));
      }

      @Override
      public long nanosUntilProof(FileStamp stamp) {
        long now = ChronoUnit.NANOS.between(Instant.EPOCH, Instant.now());
        // One tick of ours, and one by which the kernel's own file times may lag the clock.
        return Math.max(super.nanosUntilProof(stamp), stamp.changed() + 2 * TICK_NANOS - now);
      }
    };
  }

  private static @Nullable FileStamp coarsened(@Nullable FileStamp stamp) {
    return stamp == null
        ? null
        : new FileStamp(stamp.id(), stamp.size(), floor(stamp.modified()), floor(stamp.changed()));
  }

  private static long floor(long nanos) {
    return nanos - Math.floorMod(nanos, TICK_NANOS);
  }
}
