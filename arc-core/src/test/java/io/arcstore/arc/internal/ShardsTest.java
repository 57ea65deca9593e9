package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.ArcRig.BLOCK;
import static io.arcstore.arc.internal.ArcRig.M;
import static io.arcstore.arc.internal.ArcRig.key;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.arc.internal.access.LoadClaim;
import io.arcstore.arc.internal.access.WriteClaim;
import io.arcstore.arc.internal.lock.Shards;
import io.arcstore.tunables.internal.Settings;
import java.io.IOException;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ShardsTest {
  @RegisterExtension final ArcRig rig = new ArcRig();

  @ParameterizedTest
  @CsvSource({
    "0, 200G, 2, 1",
    "0, 200G, 16, 4",
    "0, 200G, 96, 16",
    "0, 3G, 64, 2",
    "0, 64M, 64, 1",
    "12, 1G, 2, 8",
    "64, 4M, 2, 2"
  })
  void theirNumberFollowsTheCoresAndTheSize(int asked, String max, int cores, int expected) {
    var settings = Settings.of(ArcRig.pairs("arc_shards=" + asked + " zfs_arc_max=" + max));
    assertThat(Arc.shardCount(settings, cores)).isEqualTo(expected);
  }

  @ParameterizedTest
  @ValueSource(longs = {1, 256, 4096, 1 << 20, 1L << 40})
  void noStrideFavoursAShard(long stride) {
    var shards = new Shards(16);
    int[] counts = new int[16];
    for (long i = 0; i < 16_384; i++) {
      counts[shards.indexOf(i * stride)]++;
    }
    assertThat(Arrays.stream(counts).max().orElseThrow()).isLessThan(1100);
  }

  @Test
  void aRunThatNearlyFillsTheCacheFitsAndTheLimitHolds() throws IOException {
    rig.open("zfs_arc_max=64M arc_shards=4");
    int blocks = 56 * M / BLOCK;
    rig.touch(key(0), blocks);
    assertThat(rig.touch(key(0), blocks)).isEqualTo(blocks);
    assertThat(rig.stat("hits")).isEqualTo(blocks);
    assertThat(rig.stat("c_max")).isEqualTo(64 * M);

    assertThat(rig.arc.tryCharge(20 * M + 1)).isTrue();
    assertThat(rig.stat("data_size")).isLessThan(44 * M);
    assertThat(rig.arc.tryCharge(50 * M)).isFalse();
    rig.arc.uncharge(20 * M + 1);
    rig.tune("zfs_arc_max=16M");
    rig.touch(key(0), blocks);
    assertThat(rig.stat("size")).isBetween(14L * M, 16L * M);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 4})
  void theyShareAShortageOfTheHost(int shards) throws IOException {
    rig.open("zfs_arc_max=64M zfs_arc_min=8M zfs_arc_sys_free=100M arc_shards=" + shards);
    rig.touch(key(0), 64 * M / BLOCK);
    rig.pass(500);
    rig.availableMemory = 84 * M;
    rig.pass(500);
    assertThat(rig.stat("size")).isBetween(40L * M, 48L * M);
    assertThat(rig.stat("arc_no_grow")).isOne();
  }

  @Test
  void aWriteClaimReachesEveryShardOfItsRange() throws IOException {
    rig.open("zfs_arc_max=16M arc_shards=4");
    rig.touch(key(0), 500);
    try (LoadClaim load = rig.arc.tryLoad(key(510), 10)) {
      assertThat(load.blocks()).isEqualTo(2);
      try (WriteClaim claim = rig.arc.claimForWrite(key(200), key(600))) {
        assertThat(load.isOvertaken()).isTrue();
        assertThat(rig.arc.tryLoad(key(600), 1)).isNull();
        assertThat(rig.arc.feedScan().isBeingWritten(key(590), key(900))).isTrue();
        claim.drop(key(200), key(600));
      }
    }
    assertThat(rig.touch(key(0), 601)).isEqualTo(200);
  }

  @Test
  void aFeedTakesItsBudgetFromAllOfThem() throws IOException {
    rig.open("zfs_arc_max=16M arc_shards=4");
    rig.arc.feedScan().listen((key, flags) -> true);
    rig.touch(key(0), 1024);
    long[] keys = rig.arc.feedScan().select(100 * BLOCK, Long.MAX_VALUE, false);
    assertThat(keys).hasSize(100);
    assertThat(Arrays.stream(keys).mapToInt(new Shards(4)::indexOf).distinct()).hasSize(4);
    assertThat(rig.arc.feedScan().select(64 * M, Long.MAX_VALUE, false)).hasSize(924);
  }
}
