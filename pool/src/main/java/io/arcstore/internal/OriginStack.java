package io.arcstore.internal;

import io.arcstore.PoolFile.Migration;
import io.arcstore.tier.internal.Tier;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.TierTunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import io.arcstore.vdev.internal.cache.VdevCache;
import io.arcstore.vdev.internal.queue.OriginQueue;
import io.arcstore.vdev.internal.queue.Parker;
import java.io.IOException;
import java.nio.file.Path;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/** All that lies below a miss: the write-back tier if any, the vdev cache, the queue, the files. */
record OriginStack(OriginQueue queue, VdevCache files, @Nullable Tier tier) {

  static OriginStack open(Storage storage, Path root, LiveSettings settings, Scheduler scheduler)
      throws IOException {
    var queue = new OriginQueue(storage.openOrigin(root), settings, scheduler, Parker.SYSTEM);
    var files = new VdevCache(queue, settings);
    try {
      if (settings.current().get(TierTunables.TIER_DEVICE).isPresent()) {
        return new OriginStack(queue, files, Tier.open(files, storage, settings, scheduler));
      }
      Tier.requireClean(files);
      return new OriginStack(queue, files, null);
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, files);
      throw e;
    }
  }

  /** Returns the uppermost layer. Closing it closes the others. */
  Origin top() {
    return tier == null ? files : tier;
  }

  void migrate(Migration migration, OriginFile file, long position, long length)
      throws IOException {
    if (tier == null) {
      throw new IllegalStateException("this pool has no tier_device");
    }
    switch (migration) {
      case PROMOTE -> tier.promote(file, position, length);
      case FLUSH -> tier.flush(file, position, length);
      case EVICT -> tier.evict(file, position, length);
    }
  }

  void report(ObjLongConsumer<String> sink) {
    queue.report(sink);
    files.report(sink);
    if (tier == null) {
      Tier.reportAbsent(sink);
    } else {
      tier.report(sink);
    }
  }
}
