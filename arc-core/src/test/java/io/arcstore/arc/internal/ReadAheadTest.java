package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.ArcRig.BLOCK;
import static io.arcstore.arc.internal.ArcRig.key;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.arc.PinnedBlock;
import io.arcstore.arc.internal.access.LoadClaim;
import io.arcstore.arc.internal.table.BlockFlags;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs that are read ahead, which come in by batches. */
class ReadAheadTest {
  private static final int RUN = 256;

  @RegisterExtension final ArcRig rig = new ArcRig();

  @Test
  void everyBlockOfManyRunsArrivesWhileTheIndexGrows() throws IOException {
    rig.open("zfs_arc_max=32M");
    for (int run = 0; run < 20; run++) {
      readAhead(key(run * RUN), RUN * BLOCK);
    }
    assertThat(rig.stat("prefetch_data_misses")).isEqualTo(20 * RUN);
    assertThat(rig.touch(key(0), 20 * RUN)).isEqualTo(20 * RUN);
  }

  @Test
  void theLastBlockMayBeShort() throws IOException {
    rig.open("zfs_arc_max=32M");
    readAhead(key(0), 99 * BLOCK + 10);
    try (PinnedBlock last = rig.cache.pin(key(99))) {
      assertThat(last.length()).isEqualTo(10);
      assertThat(last.getLong(0)).isEqualTo(key(99));
    }
  }

  @Test
  void aFenceThatGoesUpDuringABatchKeepsAllOfItOut() throws IOException {
    rig.open("zfs_arc_max=4M");
    rig.touch(key(RUN), 2000);
    var first = new AtomicBoolean(true);
    // Eviction asks this rule, after the batch has begun and before it is listed.
    rig.arc
        .feedScan()
        .listen(
            (key, flags) -> {
              if (first.getAndSet(false)) {
                rig.arc.claimForWrite(key(1), key(1)).close();
              }
              return false;
            });
    readAhead(key(0), RUN * BLOCK);
    assertThat(first).isFalse();
    assertThat(rig.touch(key(0), RUN)).isZero();
  }

  @Test
  void aRunIsCutShortWherePinsLeaveNoRoom() throws IOException {
    rig.openWithRoomFor(1024, "arc_promote_delay_ms=0");
    List<PinnedBlock> pins = new ArrayList<>();
    for (int i = 0; i < 1024; i++) {
      pins.add(rig.cache.pin(key(RUN + i)));
    }
    readAhead(key(0), RUN * BLOCK);
    pins.forEach(PinnedBlock::close);
    assertThat(rig.touch(key(0), RUN)).isZero();
  }

  private void readAhead(long first, int bytes) {
    ByteBuffer data = ByteBuffer.allocate(bytes);
    for (int at = 0; at < bytes; at += 512) {
      data.putLong(at, first + at / BLOCK);
    }
    try (LoadClaim load = rig.arc.tryLoad(first, (bytes - 1) / BLOCK + 1)) {
      assertThat(load.complete(data, BLOCK, BlockFlags.PREFETCHED)).isTrue();
    }
  }
}
