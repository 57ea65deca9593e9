package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.ArcRig.BLOCK;
import static io.arcstore.arc.internal.ArcRig.K;
import static io.arcstore.arc.internal.ArcRig.M;
import static io.arcstore.arc.internal.ArcRig.assertHolds;
import static io.arcstore.arc.internal.ArcRig.block;
import static io.arcstore.arc.internal.ArcRig.key;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.arc.BlockCache;
import io.arcstore.arc.CacheFullException;
import io.arcstore.arc.EditedBlock;
import io.arcstore.arc.PinnedBlock;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class PinTest {
  @RegisterExtension final ArcRig rig = new ArcRig();
  private final List<PinnedBlock> pins = new ArrayList<>();

  private CacheFullException pinUntilFull() throws IOException {
    try {
      while (pins.size() < 10_000) {
        pins.add(rig.cache.pin(key(pins.size())));
      }
    } catch (CacheFullException full) {
      return full;
    }
    throw new AssertionError("the cache never filled");
  }

  @Test
  void pinsThatHoldTheBillJustUnderItsLimitStillLeaveTheRestOfTheCacheInUse() throws IOException {
    rig.open("zfs_arc_max=8M arc_throttle_timeout_ms=0");
    rig.touch(key(0), 1500);
    List<PinnedBlock> pins = new ArrayList<>();
    for (int i = 1499; i >= 0; i -= 25) {
      pins.add(rig.cache.pin(key(i)));
    }
    rig.tune("zfs_arc_max=4M");
    long limit = rig.stat("size") + BLOCK;
    rig.tune("zfs_arc_max=" + limit + " zfs_arc_min=" + limit);

    for (int i = 2000; i < 6000; i++) {
      rig.cache.pin(key(i)).close();
      assertThat(rig.stat("size")).isLessThanOrEqualTo(limit);
    }
    assertThat(rig.touch(key(5500), 500)).isEqualTo(500);
    pins.forEach(PinnedBlock::close);
  }

  @Test
  void aCacheFullOfPinsRefusesMoreSaysWhyAndStillReads() throws IOException {
    rig.open("zfs_arc_max=4M arc_throttle_timeout_ms=0");
    assertThat(pinUntilFull()).hasMessageContaining((long) pins.size() * BLOCK + " bytes");
    assertThat(pins.size() * BLOCK).isGreaterThan(4 * M * 9 / 10);
    assertThat(rig.stat("size")).isLessThanOrEqualTo(4 * M);

    long skips = rig.stat("evict_skip");
    assertThat(rig.touch(key(5000), 1000)).isZero();
    rig.pass(10_000);
    assertThat(rig.stat("evict_skip")).as("no futile passes").isEqualTo(skips);

    for (int i = 0; i < pins.size(); i++) {
      assertHolds(pins.get(i).buffer(), key(i));
    }
    pins.forEach(PinnedBlock::close);
    rig.touch(key(5000));
    assertThat(rig.touch(key(5000))).isTrue();
  }

  @Test
  void aThrottledPinSleepsUntilAReleaseAndKeepsItsInterrupt() throws Exception {
    rig.open("zfs_arc_max=4M arc_throttle_timeout_ms=0");
    pinUntilFull();
    rig.tune("arc_throttle_timeout_ms=60000");
    var waiter =
        new FutureTask<>(
            () -> {
              Thread.currentThread().interrupt();
              try (PinnedBlock late = rig.cache.pin(key(9000))) {
                return late.getLong(0) == key(9000) && Thread.interrupted();
              }
            });
    var thread = new Thread(waiter);
    thread.start();
    while (thread.getState() != Thread.State.TIMED_WAITING && thread.isAlive()) {
      Thread.yield();
    }
    assertThat(waiter).isNotDone();
    pins.forEach(PinnedBlock::close);
    assertThat(waiter.get(30, TimeUnit.SECONDS)).isTrue();
  }

  @Test
  void pinsThatOutlastALoweredLimitAreHonouredAndThenTheLimitIs() throws IOException {
    rig.open("zfs_arc_max=16M arc_throttle_timeout_ms=0");
    pinUntilFull();
    rig.tune("zfs_arc_max=4M");
    assertHolds(pins.get(pins.size() - 1).buffer(), key(pins.size() - 1));
    pins.forEach(PinnedBlock::close);
    rig.pass(1000);
    assertThat(rig.stat("size")).isLessThanOrEqualTo(4 * M);
  }

  @Test
  void scatteredPinsThatHoldMemoryOverALoweredLimitDoNotStopTheCaching() throws IOException {
    rig.open("zfs_arc_max=32M arc_throttle_timeout_ms=0 arc_policy=classic");
    pinEveryHundredth(7000);
    rig.tune("zfs_arc_max=8M");
    long size = rig.stat("size");
    rig.touch(key(10_000), 1000);
    assertThat(rig.touch(key(10_000), 1000)).isEqualTo(1000);
    assertThat(rig.stat("size")).isLessThanOrEqualTo(size + 64 * K);
    pins.forEach(PinnedBlock::close);
    rig.pass(1000);
  }

  @Test
  void scatteredPinsDoNotMakeALargeBlockEmptyTheCache() throws IOException {
    rig.open("zfs_arc_max=64M");
    pinEveryHundredth(16_000);
    rig.touch(key(M, 0), 10);
    assertThat(rig.stat("data_size")).isGreaterThan(52 * M);
    pins.forEach(PinnedBlock::close);
  }

  @Test
  void aMissDoesNotWalkEveryPin() throws IOException {
    rig.openWithRoomFor(3000, "arc_promote_delay_ms=0");
    rig.touch(key(10_000), 1000);
    rig.touch(key(10_000), 1000);
    while (pins.size() < 2000) {
      pins.add(rig.cache.pin(key(pins.size())));
    }
    rig.touch(key(20_000), 500);
    assertThat(rig.stat("evict_skip") / 500).isLessThanOrEqualTo(64);
    pins.forEach(PinnedBlock::close);
  }

  private void pinEveryHundredth(int blocks) throws IOException {
    for (int i = 0; i < blocks; i += 100) {
      pins.add(rig.cache.pin(key(i)));
      rig.touch(key(i + 1), 99);
    }
  }

  @Test
  void trackingSaysWhereALeakedPinWasTaken() throws IOException {
    rig.open("zfs_arc_max=4M arc_throttle_timeout_ms=0");
    assertThat(pinUntilFull()).hasNoSuppressedExceptions().hasMessageContaining("arc_track_pins");
    pins.forEach(PinnedBlock::close);
    pins.clear();
    rig.tune("arc_track_pins=1");
    assertThat(pinUntilFull().getSuppressed()[0]).hasStackTraceContaining("PinTest.pinUntilFull");
    pins.forEach(PinnedBlock::close);
  }

  @Test
  void misuseThrows() throws IOException {
    PinnedBlock pin = rig.open("zfs_arc_max=4M").pin(key(700, 1));
    assertThat(pin.length()).isEqualTo(700);
    assertThatThrownBy(() -> pin.getLong(693)).isInstanceOf(IndexOutOfBoundsException.class);
    assertThatThrownBy(() -> pin.getByte(-1)).isInstanceOf(IndexOutOfBoundsException.class);
    assertThatThrownBy(() -> pin.buffer().put((byte) 1))
        .isInstanceOf(ReadOnlyBufferException.class);
    pin.close();
    assertThatIllegalStateException().isThrownBy(pin::close);
    assertThatIllegalStateException().isThrownBy(() -> pin.getInt(0));
    assertThatIllegalStateException().isThrownBy(pin::buffer);
    rig.cache.close();
    assertThatIllegalStateException().isThrownBy(() -> rig.touch(key(700, 1)));
  }

  @Test
  void anEditIsSeenOnlyOnceCommittedAndNeverByOlderPins() throws IOException {
    BlockCache cache = rig.open("zfs_arc_max=4M");
    try (PinnedBlock older = cache.pin(key(1))) {
      try (EditedBlock abandoned = cache.edit(key(1))) {
        abandoned.buffer().putLong(0, 41);
      }
      try (EditedBlock edit = cache.edit(key(1))) {
        edit.buffer().putLong(0, 42);
        assertThat(rig.touch(key(1))).isTrue();
        edit.commit();
        assertThatIllegalStateException().isThrownBy(edit::commit);
        assertThatIllegalStateException().isThrownBy(edit::buffer);
      }
      try (PinnedBlock newer = cache.pin(key(1))) {
        assertThat(newer.getLong(0)).isEqualTo(42);
      }
      assertThat(older.getLong(0)).isEqualTo(key(1));
    }
    assertThat(rig.stat("anon_size")).isZero();
  }

  @Test
  void pinsOutliveTheCacheAndItsMemoryGoesWithTheLast() throws IOException {
    BlockCache cache = rig.open("zfs_arc_max=16M");
    PinnedBlock pin = cache.pin(key(0));
    rig.touch(key(1), 5000);
    EditedBlock edit = cache.edit(key(7));
    cache.close();
    assertHolds(pin.buffer(), key(0));
    assertThatIllegalStateException().isThrownBy(edit::commit);
    ByteBuffer view = pin.buffer();
    assertThat(rig.arc.shards[0].blocks.arena.residentBytes()).isPositive();
    pin.close();
    assertThat(
            rig.arc.shards[0].blocks.arena.residentBytes() + rig.arc.shards[0].blocks.tableBytes())
        .isZero();
    try {
      assertThat(view.getLong(0)).as("a view kept too long does not crash").isZero();
    } catch (IllegalStateException foreignMemoryIsChecked) {
      assertThat(foreignMemoryIsChecked).hasMessage("Already closed");
    }
  }

  @Test
  void aFailedOrAbsurdLoadLeavesNothingBehind() throws IOException {
    BlockCache cache = rig.open("zfs_arc_max=4M");
    rig.loader = key -> ByteBuffer.allocate(M + 1);
    assertThatThrownBy(() -> cache.pin(key(1))).hasMessageContaining("1048577 bytes");
    rig.loader = key -> cache.pin(key).buffer();
    assertThatIllegalStateException().isThrownBy(() -> cache.pin(key(1)));
    rig.loader =
        key -> {
          throw new IOException("gone");
        };
    assertThatThrownBy(() -> cache.edit(key(1))).hasMessage("gone");
    assertThat(rig.stat("data_size")).isZero();
    rig.loader = key -> block(key, key);
    assertThat(rig.touch(key(1))).isFalse();
  }

  @Test
  void theBuilderGivesACacheOfBlocksOfAnyLength() throws IOException {
    try (BlockCache cache =
        BlockCache.builder(key -> block(key, key)).set("zfs_arc_max", "4M").open()) {
      for (int length : new int[] {1, 511, 512, 513, 5000, 128 * K, M}) {
        ByteBuffer target = ByteBuffer.allocate(2 * M);
        assertThat(cache.read(key(length, 0), 0, target)).isEqualTo(length);
        assertHolds(target.flip(), key(length, 0));
        assertThat(cache.read(key(length, 0), length - 1, target.clear())).isOne();
      }
      assertThat(cache.statistics()).containsEntry("misses", 7L).containsEntry("hits", 7L);
    }
  }
}
