package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TierFixture.BLOCK;
import static io.arcstore.tier.internal.TierFixture.CAPACITY;
import static io.arcstore.tier.internal.TierFixture.bytes;
import static io.arcstore.tier.internal.TierFixture.read;
import static io.arcstore.tier.internal.TierFixture.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.arcstore.testkit.fault.Fault;
import io.arcstore.testkit.fault.Faults;
import io.arcstore.testkit.fault.FaultyStorage;
import io.arcstore.testkit.simulation.SimulatedStorage.Target;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class FlushingTest {
  private final TierFixture rig = new TierFixture(1);
  private final byte[] old = rig.existing("f", 400);

  @ParameterizedTest
  @ValueSource(ints = {2000, 5000})
  void anIdleTierFlushesEverythingInOriginOrder(int idleMillis) throws IOException {
    OriginFile file = rig.set("tier_idle_ms", idleMillis).open().file("f");
    for (int block : new int[] {300, 7, 150, 8, 20}) {
      write(file, (long) block * BLOCK, bytes(block, BLOCK));
    }
    List<String> writes = rig.trace("ORIGIN write");
    rig.advance(idleMillis - 200);
    assertThat(writes).isEmpty();
    rig.advance(400);
    assertThat(writes)
        .map(line -> line.substring("ORIGIN write f ".length()))
        .containsExactly("28672+8192", "81920+4096", "614400+4096", "1228800+4096");
    assertThat(rig.isMarked()).isTrue();
    rig.advance(30_000);
    assertThat(rig.isMarked()).isFalse();
  }

  @Test
  void aBusyTierFlushesItsColdestBlocksDownToTheDirtyRatio() throws IOException {
    OriginFile file = rig.open().file("f");
    int allowed = (int) (CAPACITY * 0.4);
    write(file, 100 * BLOCK, bytes(1, allowed * BLOCK));
    rig.advanceUnderLoad(file, 3000);
    assertThat(rig.stat("writebacks")).isZero();
    write(file, BLOCK, bytes(2, BLOCK));
    List<String> writes = rig.trace("ORIGIN write");
    rig.advanceUnderLoad(file, 300);
    assertThat(writes).containsExactly("ORIGIN write f 409600+4096");
    rig.tune("cache_target_dirty_ratio", 0.1);
    rig.advanceUnderLoad(file, 300);
    assertThat(rig.dirtyBlocks()).isEqualTo((int) (CAPACITY * 0.1));
  }

  @ParameterizedTest
  @CsvSource({"0.05, 2", "0.9, 1"})
  void overTheHighRatioBatchesFollowWithoutAPause(double highRatio, int batches)
      throws IOException {
    rig.set("tier_size", "4M").set("cache_target_dirty_ratio", 0);
    OriginFile file = rig.set("cache_target_dirty_high_ratio", highRatio).open().file("f");
    write(file, 0, bytes(1, 512 * BLOCK));
    rig.advance(50);
    assertThat(rig.stat("writebacks")).isEqualTo(256 * batches);
  }

  @ParameterizedTest
  @ValueSource(strings = {"smq", "mq", "active-inactive", "hitset"})
  void blocksLeaveDownToTheFullRatioOnceTheyAreOldEnough(String policy) throws IOException {
    rig.set("tier_policy", policy).set("cache_min_evict_age", 10);
    OriginFile file = rig.open().file("f");
    rig.tier.promote(file, 0, Long.MAX_VALUE);
    assertThat(rig.usedBlocks()).isEqualTo((int) (CAPACITY * 0.8));
    rig.tune("cache_target_full_ratio", 0.25);
    rig.advance(9000);
    assertThat(rig.stat("demotions")).isZero();
    rig.advance(2000);
    assertThat(rig.usedBlocks()).isEqualTo(CAPACITY / 4);
  }

  @Test
  void aYoungBlockIsFlushedOnlyByTheCleaner() throws IOException {
    OriginFile file = rig.set("cache_min_flush_age", 10).open().file("f");
    write(file, 0, bytes(1, BLOCK));
    rig.advance(9000);
    write(file, BLOCK, bytes(1, BLOCK));
    assertThat(rig.dirtyBlocks()).isEqualTo(2);
    rig.advance(3000);
    assertThat(rig.dirtyBlocks()).isEqualTo(1);
    rig.tune("tier_policy", "cleaner");
    rig.advance(1);
    assertThat(rig.dirtyBlocks()).isZero();
  }

  @Test
  void activeInactiveFlushesADirtyVictimAndEvictsItInOneStep() throws IOException {
    OriginFile file = rig.set("tier_policy", "active-inactive").open().file("f");
    write(file, 0, bytes(1, 20 * BLOCK));
    rig.tune("cache_target_full_ratio", 0.05);
    rig.clock.runDue();
    assertThat(List.of(rig.usedBlocks(), rig.dirtyBlocks())).containsOnly(CAPACITY / 20L);
  }

  @ParameterizedTest
  @CsvSource({"5, true", "0, false"})
  void activeInactiveRestoresItsPeriodicSnapshotAfterACrash(int period, boolean restored)
      throws IOException {
    rig.set("tier_policy", "active-inactive").set("tier_snapshot_period", period);
    OriginFile file = rig.open().file("f");
    read(file, 0, 100 * BLOCK);
    rig.advanceUnderLoad(file, 6500); // which makes the oldest block active
    rig.crash(true);
    file = rig.open().file("f");
    assertThat(rig.usedBlocks()).isEqualTo(100);
    read(file, 100 * BLOCK, 300 * BLOCK);
    read(file, 0, 1);
    assertThat(rig.stat("read_hits")).isEqualTo(restored ? 1 : 0);
  }

  @ParameterizedTest
  @CsvSource({"tier_policy, cleaner", "tier_mode, writethrough", "tier_mode, proxy"})
  void drainingEndsUnderAConstantLoadOfWrites(String key, String value) throws IOException {
    OriginFile file = rig.open().file("f");
    write(file, 0, bytes(0, 80 * BLOCK));
    rig.tune(key, value);
    for (int i = 0; i < 200; i++) {
      write(file, i % 3 * BLOCK, bytes(i, BLOCK));
      rig.advance(1);
    }
    assertThat(rig.stat("writebacks")).isEqualTo(80);
    assertThat(rig.isMarked()).isFalse();
    assertThat(rig.outside.read("f")).isEqualTo(rig.contents("f"));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void recoveryTreatsOnlyDirtyBlocksAsDirty(boolean power) throws IOException {
    OriginFile file = rig.open().file("f");
    rig.tier.promote(file, 0, 50 * BLOCK);
    write(file, 50 * BLOCK, bytes(1, 20 * BLOCK));
    rig.tier.flush(file, 50 * BLOCK, 17 * BLOCK);
    rig.advance(1500);
    rig.advanceUnderLoad(file, 2000);
    rig.crash(power);

    List<String> writes = rig.trace("ORIGIN write");
    rig.set("tier_policy", "cleaner").open();
    assertThat(rig.usedBlocks()).isGreaterThanOrEqualTo(70);
    rig.tier.close();
    assertThat(writes).containsExactly("ORIGIN write f " + 67 * BLOCK + "+" + 3 * BLOCK);
  }

  @Test
  void aUsersForceHearsOfAFailureThatTheBackgroundMet() throws IOException {
    var faults = new Faults(1, rig.clock);
    rig.storage = new FaultyStorage(rig.machine, faults);
    OriginFile file = rig.set("tier_mode", "writethrough").open().file("f");
    write(file, 0, bytes(1, BLOCK));
    faults.onOrigin(Fault.FORCE_ERROR, 1);
    rig.advance(1500);
    faults.heal();
    rig.advance(3000);
    assertThatIOException().isThrownBy(() -> file.force(false));
    file.force(false);
  }

  @Test
  void aLengthThatTheOriginRefusesIsTakenBack() throws IOException {
    OriginFile file = rig.open().file("f");
    write(file, 0, bytes(1, BLOCK));
    rig.machine.failAt(0, Target.ORIGIN, false);
    assertThatIOException().isThrownBy(() -> write(file, 1L << 45, bytes(2, BLOCK)));
    assertThat(file.size()).isEqualTo(old.length);
    rig.reopen();
    assertThat(rig.contents("f")).hasSize(old.length).startsWith(bytes(1, BLOCK));
  }

  @Test
  void closingLeavesDirtyBlocksDirtyAndDurable() throws IOException {
    write(rig.open().file("f"), 0, bytes(1, BLOCK));
    rig.tier.close();
    assertThat(rig.outside.read("f")).isEqualTo(old);
    rig.crash(true);
    assertThat(rig.open().contents("f")).startsWith(bytes(1, BLOCK));
  }
}
