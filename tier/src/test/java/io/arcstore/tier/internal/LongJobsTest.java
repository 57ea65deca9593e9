package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TierFixture.BLOCK;
import static io.arcstore.tier.internal.TierFixture.bytes;
import static io.arcstore.tier.internal.TierFixture.write;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.lang.management.MonitorInfo;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.SplittableRandom;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicLongArray;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Work in proportion to the tier goes on beside its users. This tier takes several steps. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class LongJobsTest {
  private static final int BLOCKS = 2500;

  /** A monitor would stall every user, and pin the carrier of a virtual thread. */
  @Test
  void noIoIsDoneUnderAMonitor() throws IOException {
    var rig = new TierFixture(1).set("tier_snapshot_period", 1);
    var workload = new CrashWorkload(rig, 1, 40);
    var held = new HashSet<String>();
    long[] self = {Thread.currentThread().getId()};
    rig.machine.traceTo(
        line -> {
          for (MonitorInfo monitor :
              ManagementFactory.getThreadMXBean()
                  .getThreadInfo(self, true, false)[0]
                  .getLockedMonitors()) {
            held.add(monitor.getClassName());
          }
        });
    rig.open();
    assertThat(workload.run(200)).isTrue();
    rig.tier.close();

    assertThat(held)
        .contains(SimulatedStorage.class.getName())
        .noneMatch(name -> name.contains(".tier.") || name.equals("java.lang.Object"));
  }

  @Test
  void aLargeFileIsDeletedAtOnceAndItsBlocksGoInTheBackground() throws IOException {
    TierFixture rig = large(1).open();
    rig.put("f", 0, bytes(1, BLOCKS * BLOCK));
    rig.tier.delete("f");
    rig.put("f", 0, bytes(2, BLOCK));
    assertThat(rig.usedBlocks()).isEqualTo(BLOCKS + 1);
    assertThat(rig.contents("f")).isEqualTo(bytes(2, BLOCK));

    rig.advance(100);
    assertThat(rig.usedBlocks()).isEqualTo(1);
    assertThat(rig.stat("writebacks")).isZero();
  }

  @Test
  void aKillAmongSnapshotsAndChangesOfPolicyLosesNoWriteThatRanBesideThem() throws Exception {
    for (int seed = 0; seed < Integer.getInteger("tier.seeds", 3); seed++) {
      TierFixture rig = large(seed).set("tier_policy", "active-inactive");
      OriginFile file = rig.set("tier_snapshot_period", 1).open().file("f");
      write(file, 0, new byte[BLOCKS * BLOCK]);
      var newest = new AtomicLongArray(BLOCKS);
      var random = new SplittableRandom(seed);
      var writer = new FutureTask<IOException>(() -> writeUntilKilled(rig, file, newest, random));
      new Thread(writer).start();
      while (rig.stat("snapshots") < 6 && !writer.isDone()) {
        rig.tune("tier_policy", "smq");
        rig.tune("tier_policy", "active-inactive");
        rig.advance(1000);
      }
      rig.machine.killAt(rig.machine.ioCount() + 20L * seed);
      while (!writer.isDone()) {
        rig.advance(1000);
      }
      assertThat(rig.machine.isDown()).as("%s", writer.get()).isTrue();
      rig.crash(false);

      ByteBuffer found = ByteBuffer.wrap(rig.open().contents("f"));
      for (int block = 0; block < BLOCKS; block++) {
        assertThat(found.getLong(block * BLOCK))
            .as("seed %d, block %d", seed, block)
            .isGreaterThanOrEqualTo(newest.get(block));
      }
    }
  }

  private static IOException writeUntilKilled(
      TierFixture rig, OriginFile file, AtomicLongArray newest, SplittableRandom random) {
    try {
      for (long value = 1; ; value++) {
        int block = random.nextInt(BLOCKS);
        file.write(ByteBuffer.allocate(BLOCK).putLong(0, value), (long) block * BLOCK);
        newest.set(block, value);
        if (value % 100 == 0) {
          rig.tier.evict(file, (long) random.nextInt(BLOCKS) * BLOCK, BLOCK);
        }
      }
    } catch (IOException e) {
      return e;
    }
  }

  private static TierFixture large(long seed) {
    var rig = new TierFixture(seed).set("tier_size", "16M").set("tier_idle_ms", 0);
    return rig.set("cache_target_dirty_ratio", 1).set("cache_target_dirty_high_ratio", 1);
  }
}
