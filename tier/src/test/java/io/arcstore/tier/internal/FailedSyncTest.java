package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TierFixture.BLOCK;
import static io.arcstore.tier.internal.TierFixture.DEVICE;
import static io.arcstore.tier.internal.TierFixture.bytes;
import static io.arcstore.tier.internal.TierFixture.read;
import static io.arcstore.tier.internal.TierFixture.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.arcstore.testkit.simulation.SimulatedStorage.Target;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** An fsync that fails drops the pages, and the next one succeeds, as on Linux. */
class FailedSyncTest {
  private static final byte[] FORCED = bytes(1, BLOCK);
  private static final byte[] UNFORCED = bytes(2, 2 * BLOCK);

  private final TierFixture rig = new TierFixture(1).set("tier_idle_ms", 0);
  private final byte[] old = rig.existing("f", 8);

  @Test
  void aFlushDoesNotCountIfAnotherSyncTookItsError() throws IOException {
    var armed = new AtomicBoolean();
    rig.wrapFiles(
        file ->
            new ForwardingOriginFile(file) {
              @Override
              public void write(ByteBuffer source, long position) throws IOException {
                super.write(source, position);
                if (armed.getAndSet(false)) {
                  rig.outside.failWriteBack("f");
                  assertThatIOException().isThrownBy(() -> file.force(false));
                }
              }
            });
    rig.open().put("f", 0, FORCED);
    OriginFile file = rig.file("f");

    armed.set(true);
    assertThatIOException().isThrownBy(() -> rig.tier.flush(file, 0, BLOCK));
    assertThat(rig.dirtyBlocks()).isEqualTo(1);
    assertThat(file.syncFailures()).as("no write of a user was lost").isZero();

    rig.tier.evict(file, 0, BLOCK);
    rig.crash(true);
    assertThat(rig.outside.read("f")).startsWith(FORCED);
  }

  @Test
  void copiesOfWritesThatTheOriginLostLeaveTheTierForGood() throws IOException {
    rig.machine.readThroughPageCache();
    OriginFile file = rig.set("tier_mode", "writethrough").open().file("f");
    write(file, 0, UNFORCED);
    rig.outside.failWriteBack("f");
    rig.advance(3000);

    assertThat(file.syncFailures()).isEqualTo(1);
    assertThatIOException().isThrownBy(() -> file.force(false));
    assertThat(file.syncFailures()).isEqualTo(1);
    file.close();
    rig.tier.promote(rig.file("f"), 0, Long.MAX_VALUE);
    rig.machine.dropCleanPages(Target.ORIGIN);
    assertThat(rig.contents("f")).isEqualTo(old);
  }

  @Test
  void blocksThatTheDeviceLostGiveWayToTheForcedOnesAndTheUserHears() throws IOException {
    rig.open().put("f", 0, FORCED);
    OriginFile file = rig.file("f");
    write(file, 0, bytes(3, BLOCK));
    write(file, 0, UNFORCED);
    FileStamp before = file.stamp();
    rig.machine.device(DEVICE).failWriteBack();
    rig.advance(3000);

    assertThat(file.syncFailures()).isPositive();
    assertThat(file.stamp()).isNotEqualTo(before);
    assertThatIOException().isThrownBy(() -> file.force(false));
    file.force(false);
    System.arraycopy(FORCED, 0, old, 0, BLOCK);
    assertThat(rig.contents("f")).isEqualTo(old);
    rig.crash(true);
    assertThat(rig.open().contents("f")).isEqualTo(old);
  }

  @Test
  void aForcedBlockThatWasBroughtBackKeepsItsSlot() throws IOException {
    rig.open().put("f", 0, FORCED);
    OriginFile file = rig.file("f");
    write(file, 0, UNFORCED);
    rig.machine.device(DEVICE).failWriteBack();
    assertThatIOException().isThrownBy(() -> file.force(false));

    for (int i = 0; i < 300; i++) {
      write(file, 4 * BLOCK, bytes(i, BLOCK));
    }
    assertThat(rig.stat("writebacks")).isZero();
    assertThat(read(file, 0, BLOCK)).isEqualTo(FORCED);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void blocksThatOnlyThePageCacheStillHasAreWrittenAgain(boolean killed) throws IOException {
    rig.machine.readThroughPageCache();
    rig.open().put("f", 0, FORCED);
    OriginFile file = rig.file("f");
    write(file, 0, UNFORCED);
    rig.machine.device(DEVICE).failWriteBack();
    assertThatIOException().isThrownBy(() -> file.force(false));
    assertThat(file.syncFailures()).as("so that other handles hear of it").isEqualTo(1);
    if (killed) {
      rig.crash(false);
      rig.open();
    }

    rig.file("f").force(false);
    rig.crash(true);
    assertThat(rig.open().contents("f")).startsWith(UNFORCED);
  }

  @ParameterizedTest
  @ValueSource(strings = {"ORIGIN", "DEVICE"})
  void aVolumeThatDropsOutWithNoRebootCostsNoForcedWrite(Target lost) throws IOException {
    for (int seed = 0; seed < 20; seed++) {
      var run = new TierFixture(seed);
      run.existing("f", 2);
      OriginFile file = run.open().file("f");
      write(file, 0, FORCED);
      file.force(false);
      write(file, 2 * BLOCK, FORCED);
      file.force(false);
      write(file, BLOCK, bytes(3, BLOCK));
      write(file, BLOCK, bytes(4, BLOCK));
      run.machine.loseVolumes(lost);
      run.crash(false);

      assertThat(run.open().contents("f")).as("seed %d", seed).startsWith(FORCED).endsWith(FORCED);
    }
  }

  @Test
  void writesToANewFileSurviveAKillButNeverReachAnOlderFileOfItsName() throws IOException {
    for (int seed = 0; seed < 40; seed++) {
      var run = new TierFixture(seed);
      if (seed % 2 == 0) {
        run.machine.useCoarseTimes(run.clock, Duration.ofMillis(4));
      }
      run.outside.write("f", 0, new byte[BLOCK]);
      Object older = run.outside.identity("f");
      run.machine.sync();
      run.open().file("other"); // which writes the marker, and so syncs the directory
      run.tier.delete("f");
      write(run.file("f"), 0, FORCED);
      boolean cut = seed > 1;
      run.crash(cut);
      run.open();

      assertThat(run.stat("conflicts")).isZero();
      if (!cut) {
        assertThat(run.contents("f")).isEqualTo(FORCED);
      } else if (run.outside.names().contains("f") && run.outside.identity("f").equals(older)) {
        assertThat(run.contents("f")).as("seed %d", seed).isEqualTo(new byte[BLOCK]);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"forgotten", "killed", "changed by others"})
  void theUserHearsOfLostWritesThatAreOlderThanTheFilesRecord(String how) throws IOException {
    rig.open();
    if (how.equals("killed")) {
      rig.put("f", 4 * BLOCK, FORCED);
    }
    try (OriginFile file = rig.file("f")) {
      if (how.equals("changed by others")) {
        rig.tier.promote(file, 7 * BLOCK, BLOCK);
        file.force(false);
      } else {
        write(file, 0, bytes(2, 10)); // too little to be promoted
      }
    }
    if (how.equals("changed by others")) {
      rig.outside.write("f", 0, bytes(2, 10));
    }
    rig.outside.failWriteBack("f");
    if (how.equals("killed")) {
      rig.crash(false);
      rig.open();
    }

    OriginFile file = rig.file("f");
    rig.tier.promote(file, 7 * BLOCK, BLOCK);
    rig.advance(3000);
    assertThat(rig.outside.hasHiddenLoss("f")).as("the tier's own sync took the error").isFalse();
    assertThatIOException().isThrownBy(() -> file.force(false));
    file.force(false);
  }

  @Test
  void aBlockThatTheDeviceLostAsItsFlushBeganStaysOutOfTheOrigin() throws IOException {
    rig.open().put("f", 4 * BLOCK, FORCED);
    OriginFile file = rig.file("f");
    write(file, 0, UNFORCED);
    rig.machine.readThroughPageCache();
    rig.machine.device(DEVICE).failWriteBack();
    rig.machine.traceTo(
        line -> {
          if (line.contains("DEVICE force")) {
            rig.machine.dropCleanPages(Target.DEVICE);
          }
        });
    rig.tier.flush(file, 0, Long.MAX_VALUE);

    System.arraycopy(FORCED, 0, old, 4 * BLOCK, BLOCK);
    assertThat(rig.dirtyBlocks()).isZero();
    assertThat(rig.outside.read("f")).isEqualTo(old);
  }
}
