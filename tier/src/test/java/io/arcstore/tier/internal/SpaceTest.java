package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TierFixture.BLOCK;
import static io.arcstore.tier.internal.TierFixture.DEVICE;
import static io.arcstore.tier.internal.TierFixture.ROOT;
import static io.arcstore.tier.internal.TierFixture.bytes;
import static io.arcstore.tier.internal.TierFixture.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.arcstore.testkit.simulation.SimulatedStorage.Target;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The tier accepts only what both its device and the origin can keep. */
class SpaceTest {
  private static final byte[] OURS = bytes(1, BLOCK);
  private static final int COMMIT = 16 * BLOCK;

  private final TierFixture rig = new TierFixture(1).set("tier_idle_ms", 0);
  private final byte[] old = rig.existing("f", 8);

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aFullOriginRefusesWritesBeforeTheTierOwesItTooMuch(boolean holes) throws IOException {
    rig.machine.volume(ROOT, "").leaveFree(3 << 20);
    OriginFile file = rig.set("tier_size", "8M").open().file("log");
    if (holes) {
      write(file, 6 << 20, OURS);
    }
    var commits = new AtomicInteger();
    assertThatIOException()
        .isThrownBy(
            () -> {
              for (; commits.get() < 90; commits.incrementAndGet()) {
                write(file, (long) commits.get() * COMMIT, bytes(commits.get(), COMMIT));
                file.force(false);
              }
            })
        .withMessageContaining("No space left on device");

    assertThat(commits.get()).isBetween(46, 48);
    assertThat(rig.stat("writebacks")).as("the tier took most of them").isGreaterThan(30 * 16);
    rig.tune("tier_policy", "cleaner");
    rig.tier.close();
    ByteBuffer log = ByteBuffer.wrap(rig.outside.read("log"));
    for (int i = 0; i < commits.get(); i++) {
      assertThat(log.slice(i * COMMIT, COMMIT)).isEqualTo(ByteBuffer.wrap(bytes(i, COMMIT)));
    }
  }

  @Test
  void truncatingWorksWhenANeighbourHasFilledTheOrigin() throws IOException {
    rig.open().put("log", 0, bytes(1, COMMIT));
    OriginFile file = rig.file("log");
    rig.machine.volume(ROOT, "").leaveFree(0);
    assertThatIOException().isThrownBy(() -> write(file, COMMIT, OURS));
    assertThat(file.size()).isEqualTo(COMMIT);

    file.truncate(5000);
    rig.crash(true);
    rig.machine.volume(ROOT, "").leaveFree(1 << 30);
    rig.open().put("log", 2 * BLOCK, OURS);
    byte[] kept = Arrays.copyOf(bytes(1, COMMIT), 5000);
    assertThat(rig.contents("log")).startsWith(Arrays.copyOf(kept, 2 * BLOCK));
  }

  @Test
  void aNeighbourThatFillsTheDevicesDiskTakesNothingFromIt() throws IOException {
    rig.machine.device(DEVICE).leaveFree(2 << 20);
    rig.open();
    rig.machine.device(DEVICE).leaveFree(0);
    rig.put("log", 0, bytes(1, 100 * BLOCK));
    rig.reopen();
    assertThat(rig.stat("failed")).isZero();
    assertThat(rig.dirtyBlocks()).isEqualTo(100);
  }

  @ParameterizedTest
  @ValueSource(strings = {"force", "time", "close"})
  void anUnlinkedDeviceIsFlushed(String next) throws IOException {
    rig.open().put("f", 0, OURS);
    rig.machine.device(DEVICE).unlink();
    switch (next) {
      case "force" -> rig.file("f").force(false);
      case "time" -> rig.advance(1500);
      default -> rig.tier.close();
    }

    assertThat(rig.stat("failed")).isEqualTo(1);
    rig.crash(true);
    assertThat(rig.outside.read("f")).startsWith(OURS);
    assertThat(rig.open().contents("f")).startsWith(OURS);
  }

  @ParameterizedTest
  @ValueSource(strings = {"missing", "full", "broken", "labels"})
  void aDeviceWithNothingDirtyNeverStopsAnOpen(String fault) throws IOException {
    switch (fault) {
      case "missing" -> rig.machine.device(DEVICE).setFolderMissing(true);
      case "full" -> rig.machine.device(DEVICE).leaveFree(BLOCK);
      case "broken" -> rig.machine.failAt(0, Target.DEVICE, true);
      default -> {
        rig.open().tier.close();
        rig.machine.damageDevice(DEVICE, 100, new byte[] {1});
        rig.machine.damageDevice(DEVICE, BLOCK + 100, new byte[] {1});
      }
    }
    rig.open().put("f", 0, OURS);
    rig.advance(3000);

    assertThat(rig.stat("failed")).isEqualTo(1);
    rig.tier.close();
    assertThat(rig.outside.read("f")).startsWith(OURS);
    assertThat(rig.isMarked()).isFalse();
  }

  @Test
  void aMissingDeviceWithDirtyBlocksDoesStopIt() throws IOException {
    rig.open().put("f", 0, OURS);
    rig.tier.close();
    rig.machine.device(DEVICE).setFolderMissing(true);
    assertThatIOException().isThrownBy(rig::open).withMessageContaining("tier_device=" + DEVICE);
    assertThat(rig.outside.read("f")).isEqualTo(old);
  }

  @Test
  void aDeviceThatWasMissingDuringAWriteAndAPowerCutServesNothingOld() throws IOException {
    for (int seed = 0; seed < 20; seed++) {
      var run = new TierFixture(seed);
      run.existing("f", 2);
      run.open().tier.promote(run.file("f"), 0, 2 * BLOCK);
      run.tier.close();
      run.machine.device(DEVICE).setFolderMissing(true);
      write(run.open().file("f"), 0, OURS);
      run.crash(true);
      run.machine.device(DEVICE).setFolderMissing(false);
      assertThat(run.open().contents("f")).isEqualTo(run.outside.read("f"));
    }
  }

  @Test
  void aSizeWithoutADeviceGetsAWarning() {
    var warnings = new ArrayList<String>();
    Settings.of(Map.of("tier_size", "1G"), warnings::add);
    assertThat(warnings).singleElement().asString().contains("tier_size", "without a tier_device");
  }
}
