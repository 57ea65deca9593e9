package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.ArcRig.BLOCK;
import static io.arcstore.arc.internal.ArcRig.key;
import static io.arcstore.arc.internal.ArcRig.metadata;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.arcstore.arc.PinnedBlock;
import io.arcstore.arc.internal.table.Headers;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PolicyTest {
  @RegisterExtension final ArcRig rig = new ArcRig("classic");

  @ParameterizedTest
  @CsvSource({"62, 62, 0", "62, 63, 1", "500, 499, 0", "500, 501, 1", "0, 0, 1"})
  void aSecondTouchPromotesOnlyAfterTheDelay(int delay, int waited, int promoted)
      throws IOException {
    rig.open("zfs_arc_max=4M arc_promote_delay_ms=" + delay);
    rig.touch(key(1));
    rig.pass(waited);
    rig.touch(key(1));
    assertThat(rig.stat("mfu_size")).isEqualTo((long) promoted * BLOCK);
  }

  @Test
  void earlyTouchesDoNotPutPromotionOff() throws IOException {
    rig.open("zfs_arc_max=4M");
    for (int i = 0; i < 8; i++) {
      assertThat(rig.stat("mfu_size")).isZero();
      rig.touch(key(1));
      rig.pass(10);
    }
    assertThat(rig.stat("mfu_size")).isEqualTo(BLOCK);
  }

  @Test
  void ghostHitsMoveTheTargetEachWay() throws IOException {
    rig.openWithRoomFor(4, "arc_promote_delay_ms=0");
    rig.touch(key(1), 2);
    rig.touch(key(1), 2); // MFU: 1 2
    rig.touch(key(3), 3); // MRU: 4 5, and its ghost: 3
    assertThat(rig.stat("p")).isZero();

    assertThat(rig.touch(key(3))).isFalse(); // evicts 4
    assertThat(rig.stat("mru_ghost_hits")).isOne();
    assertThat(rig.stat("p")).isEqualTo(BLOCK);
    assertThat(rig.stat("mfu_size")).isEqualTo(3 * BLOCK);

    rig.touch(key(6)); // MRU is at its target, so 1 goes
    assertThat(rig.touch(key(1))).isFalse();
    assertThat(rig.stat("mfu_ghost_hits")).isOne();
    assertThat(rig.stat("p")).isZero();
  }

  @ParameterizedTest
  @CsvSource({"0, 1", "2, 26"})
  void theFloorOnPKeepsRoomForRecentBlocks(int shift, int recent) throws IOException {
    rig.openWithRoomFor(100, "arc_promote_delay_ms=0 zfs_arc_p_min_shift=" + shift);
    rig.touch(key(0), 100);
    rig.touch(key(0), 100);
    rig.touch(key(1000), 500);
    assertThat(rig.stat("mru_size")).isEqualTo((long) recent * BLOCK);
  }

  @Test
  void repeatedHitsStillKeepAFrequentBlockYoung() throws IOException {
    rig.openWithRoomFor(100, "arc_promote_delay_ms=1");
    for (int block = 0; block < 1000; block++) {
      rig.touch(key(block));
      rig.clock.sleepUninterruptibly(2_000_000);
      rig.touch(key(block));
      assertThat(rig.touch(key(0))).as("after block %d", block).isTrue();
    }
  }

  @Test
  void aPrefetchAndTheFirstReadAreOneUse() throws IOException {
    rig.open("zfs_arc_max=4M");
    rig.prefetch(key(1), 1);
    rig.pass(200);
    assertThat(rig.touch(key(1))).isTrue();
    assertThat(rig.stat("mfu_size")).isZero();
    rig.pass(200);
    rig.touch(key(1));
    assertThat(rig.stat("mfu_size")).isEqualTo(BLOCK);
    assertThat(rig.stat("demand_hit_predictive_prefetch")).isOne();
  }

  @ParameterizedTest
  @CsvSource({"1000, 10", "100, 0"})
  void readAheadIsSparedForItsLifespan(int lifespan, int kept) throws IOException {
    rig.openWithRoomFor(100, "zfs_arc_min_prefetch_ms=" + lifespan);
    rig.prefetch(key(0), 10);
    rig.pass(500);
    rig.touch(key(1000), 300);
    assertThat(rig.touch(key(0), 10)).isEqualTo(kept);
  }

  @Test
  void evictionPassesOverPinnedBlocksAndTakesTheColdestOthers() throws IOException {
    rig.openWithRoomFor(4, "arc_promote_delay_ms=62");
    List<Long> evicted = new ArrayList<>();
    rig.arc.callbacks().listen(evicted::add, bytes -> {});
    try (PinnedBlock oldest = rig.cache.pin(key(0))) {
      rig.touch(key(1), 5);
      assertThat(evicted).containsExactly(key(1), key(2));
      assertThat(oldest.getLong(0)).isEqualTo(key(0));
    }
  }

  @Test
  void metadataIsHeldToItsLimitAndOutlastsADataScan() throws IOException {
    rig.open("zfs_arc_max=8M zfs_arc_meta_limit=1M");
    rig.touch(metadata(0), 1000);
    assertThat(rig.stat("metadata_size")).isEqualTo(ArcRig.M);
    rig.touch(key(0), 5000);
    assertThat(rig.touch(metadata(1000 - 256), 256)).isEqualTo(256);
    rig.tune("zfs_arc_meta_limit=512K");
    assertThat(rig.stat("metadata_size")).isEqualTo(512 * ArcRig.K);
  }

  @Test
  void pinnedMetadataOverItsLimitIsPruned() throws IOException {
    rig.open("zfs_arc_max=8M zfs_arc_meta_limit=64K zfs_arc_meta_prune=40K");
    List<PinnedBlock> pins = new ArrayList<>();
    List<Long> asked = new ArrayList<>();
    rig.arc.callbacks().listen(null, asked::add);
    for (int i = 0; i < 16; i++) {
      pins.add(rig.cache.pin(metadata(i)));
    }
    assertThat(asked).isEmpty();
    pins.add(rig.cache.pin(metadata(16)));
    assertThat(asked).containsExactly(40L * ArcRig.K);
    pins.forEach(PinnedBlock::close);
    rig.pass(1000);
    assertThat(rig.stat("metadata_size")).isEqualTo(64 * ArcRig.K);
    assertThat(asked).hasSize(1);
  }

  @Test
  void anEvictionListenerHoldsNoLockAndMayUseTheCacheOrFail() throws IOException {
    rig.openWithRoomFor(4, "arc_promote_delay_ms=62");
    List<Boolean> locked = new ArrayList<>();
    rig.arc
        .callbacks()
        .listen(
            evicted -> {
              locked.add(rig.arc.shards[0].lock.isLocked() || !rig.arc.shards[0].claims.isEmpty());
              rig.cache.put(evicted + 100, ArcRig.block(evicted, evicted + 100));
              if (locked.size() == 1) {
                throw new IllegalStateException("a listener's own fault, which is only logged");
              }
            },
            bytes -> {});
    rig.touch(key(0), 6);
    assertThat(locked).hasSize(3).containsOnly(false);
  }

  @Test
  void theAuditFindsAMiscountedList() throws IOException {
    rig.open("zfs_arc_max=4M");
    rig.touch(key(1));
    Headers headers = rig.arc.shards[0].blocks.headers;
    int id = rig.arc.shards[0].blocks.resident(key(1));
    headers.setExtent(id, headers.address(id), 512);
    assertThatIllegalStateException().isThrownBy(rig.arc::checkInvariants);
    headers.setExtent(id, headers.address(id), BLOCK);
  }
}
