package io.arcstore;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.tunables.internal.time.SystemScheduler;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.FileAttribute;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Failed fsyncs, volumes that drop out, and devices that hang, as Linux has them. */
class RealKernelRulesTest {
  private static final int BLOCK = Rig.BLOCK;
  private static final int M = Rig.M;

  @RegisterExtension final Rig rig = new Rig().withSsd("8M");
  private byte[] bytes;

  private PoolFile warm() throws IOException {
    bytes = rig.create("a", M);
    PoolFile file = rig.file("a");
    rig.feed(file, bytes);
    return file;
  }

  @Test
  void everyOpenHandleHearsOfAFailedFsyncOnce() throws IOException {
    PoolFile first = warm();
    PoolFile second = rig.file("a");
    first.write(ByteBuffer.allocate(BLOCK), 0);
    rig.outside.failWriteBack("a");
    assertThatThrownBy(() -> first.force(false)).isInstanceOf(IOException.class);
    PoolFile later = rig.file("a");
    assertThatThrownBy(() -> second.force(false)).hasMessageContaining("could not be written back");
    for (PoolFile file : List.of(first, second, later)) {
      file.force(false);
    }
  }

  @Test
  void aFailureThatOnlyThePoolSawReachesTheNextHandle() throws IOException {
    try (PoolFile file = warm()) {
      file.write(ByteBuffer.allocate(BLOCK), 0);
    }
    rig.outside.failWriteBack("a");
    rig.pass(2000);
    PoolFile again = rig.file("a");
    assertThatThrownBy(() -> again.force(false)).isInstanceOf(IOException.class);
    Rig.verify(again, bytes);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void whatAFailedFsyncLostIsNotCachedAndTheRestStaysWarm(boolean pageCache) throws IOException {
    if (pageCache) {
      rig.disks.readThroughPageCache();
    }
    PoolFile file = warm();
    file.write(ByteBuffer.allocate(4 * BLOCK), BLOCK);
    rig.pass(2000);
    rig.outside.failWriteBack("a");
    assertThatThrownBy(() -> file.force(false)).isInstanceOf(IOException.class);
    Rig.read(file, 0, M);
    rig.pass(35_000);
    rig.disks.dropCleanPages(SimulatedStorage.Target.ORIGIN);
    assertThat(rig.originReads(file, bytes)).isEqualTo(4);
    rig.restart();
    Rig.verify(rig.file("a"), bytes);
  }

  @Test
  void aClosedFilesUnsyncedBlocksDoNotOutliveItsVolume() throws IOException {
    var mounted = new AtomicReference<>(rig.disks.openOrigin(Rig.ROOT));
    rig.wrapper =
        disks ->
            new ForwardingStorage(disks) {
              @Override
              public Origin openOrigin(Path root) {
                return new ForwardingOrigin(mounted.get()) {
                  @Override
                  public OriginFile open(
                      String name,
                      Set<? extends OpenOption> options,
                      FileAttribute<?>... attributes)
                      throws IOException {
                    return mounted.get().open(name, options, attributes);
                  }
                };
              }
            };
    warm().close();
    for (int round = 0; round < 20; round++) {
      try (PoolFile file = rig.file("a")) {
        Rig.verify(file, rig.outside.read("a"));
        file.write(ByteBuffer.wrap(Rig.random(8 * BLOCK, round)), BLOCK);
      }
      rig.disks.loseVolumes(SimulatedStorage.Target.ORIGIN);
      mounted.set(rig.disks.openOrigin(Rig.ROOT));
    }
  }

  @Test
  void aHungDeviceDelaysOneReadAndNoWriteAndIsTakenOut() throws IOException {
    PoolFile file = warm();
    rig.restart();
    file = rig.file("a");
    rig.disks.device(Rig.SSD).hang(rig.clock);
    long start = rig.clock.nanoTime();
    Rig.overwrite(file, bytes, 0, 10);
    rig.file("a").close();
    assertThat(rig.clock.nanoTime()).isEqualTo(start);
    Rig.verify(file, bytes);
    assertThat(Duration.ofNanos(rig.clock.nanoTime() - start)).isEqualTo(Duration.ofSeconds(10));
    assertThat(rig.pool.cacheDevices().get(0).state()).isEqualTo(CacheDevice.State.FAULTED);
    assertThat(rig.warnings()).singleElement().asString().contains("l2arc_timeout_ms");
    rig.disks.heal(); // the abandoned read now lands in its buffer
    Rig.verify(file, bytes);
  }

  @Test
  void withoutTheReadTimeoutAHitStaysOnItsThread() throws IOException {
    rig.surroundings = environment -> environment.withScheduler(new SystemScheduler());
    var tap = new Tap(rig);
    bytes = rig.create("a", M);
    PoolFile file = rig.set("primarycache=none").file("a");
    file.warm(0, M);
    var reader = new AtomicReference<Thread>();
    for (boolean timeout : new boolean[] {true, false}) {
      rig.tune("l2arc_read_timeout=" + timeout);
      tap.once(Tap.Point.BEFORE_DEVICE_READ, () -> reader.set(Thread.currentThread()));
      assertThat(rig.originReads(file, bytes, 0, BLOCK)).isZero();
      assertThat(Thread.currentThread().equals(reader.get())).isEqualTo(!timeout);
    }
  }

  @Test
  void aDeviceThatHangsAtTheStartIsUnavailable() throws IOException {
    warm();
    rig.close();
    rig.disks.device(Rig.SSD).hang(rig.clock);
    Rig.verify(rig.file("a"), bytes);
    assertThat(rig.pool.cacheDevices().get(0).state()).isEqualTo(CacheDevice.State.UNAVAILABLE);
  }

  @Test
  void writesToOtherBlocksAndOtherFilesGoOnBesideOneThatIsStuck() throws Exception {
    var tap = new Tap(rig);
    PoolFile file = warm();
    Rig.overwrite(file, bytes, 0, 1);
    rig.create("b", M);
    ExecutorService other = Executors.newSingleThreadExecutor();
    tap.once(
        Tap.Point.AFTER_ORIGIN_WRITE,
        () ->
            assertThat(
                    other.submit(
                        () -> {
                          Rig.overwrite(file, bytes, 10 * BLOCK, BLOCK);
                          rig.file("b").close();
                          rig.pool.delete("b");
                          return true;
                        }))
                .succeedsWithin(Duration.ofSeconds(30)));
    Rig.overwrite(file, bytes, BLOCK, BLOCK);
    other.shutdown();
    assertThat(tap.hasFired()).isTrue();
    Rig.verify(file, bytes);
  }

  @Test
  void aBadSectorFailsOnlyTheReadsOfItsOwnBlock() throws IOException {
    var tap = new Tap(rig);
    rig.set("l2arc_fill=1 zfs_prefetch_disable=0");
    bytes = rig.create("a", M);
    PoolFile file = rig.file("a");
    rig.pass(100);
    tap.badPosition = 7 * BLOCK;
    for (int block = 0; block < 7; block++) {
      Rig.verify(file, bytes, block * BLOCK, (block + 1) * BLOCK);
    }
    assertThatThrownBy(() -> Rig.read(file, 7 * BLOCK, 1)).hasMessage("a bad sector");
  }

  @Test
  void aFileCanBeTruncatedWhereOverwritingNeedsSpaceThatIsNotThere() throws IOException {
    var tap = new Tap(rig);
    PoolFile file = warm();
    tap.once(
        Tap.Point.BEFORE_ORIGIN_WRITE,
        () -> {
          throw new IOException("No space left on device");
        });
    file.truncate(100);
    assertThat(tap.hasFired()).isTrue();
    assertThat(rig.outside.readDurable("a")).hasSize(100);
  }

  @Test
  void aWriteByOthersDuringARenameIsNoticed() throws IOException {
    var tap = new Tap(rig);
    warm().close();
    tap.once(Tap.Point.BEFORE_MOVE, () -> rig.outside.write("a", 0, Rig.random(BLOCK, 9)));
    rig.pool.rename("a", "b");
    Rig.verify(rig.file("b"), rig.outside.read("b"));
  }

  @Test
  void aReadThatACloseOvertakesIsNoEndOfFile() throws IOException {
    var tap = new Tap(rig);
    rig.disks.volume(Rig.ROOT, "").distrustStamps();
    rig.create("a", M);
    PoolFile file = rig.file("a");
    tap.once(Tap.Point.AFTER_ORIGIN_READ, file::close);
    assertThatThrownBy(() -> file.read(ByteBuffer.allocate(10), 0))
        .isInstanceOf(ClosedChannelException.class);
  }

  @Test
  void aBackgroundFsyncThatFailsAfterAReopenDropsTheNewHandlesWrites() throws IOException {
    var tap = new Tap(rig);
    try (PoolFile file = warm()) {
      file.write(ByteBuffer.wrap(bytes, 0, BLOCK), 0);
    }
    var again = new AtomicReference<PoolFile>();
    tap.once(
        Tap.Point.BEFORE_ORIGIN_FORCE,
        () -> {
          rig.outside.touch("a");
          again.set(rig.file("a"));
          again.get().write(ByteBuffer.allocate(BLOCK), BLOCK);
          rig.outside.failWriteBack("a");
        });
    rig.pass(2000);
    assertThatThrownBy(() -> again.get().force(false)).isInstanceOf(IOException.class);
    Rig.verify(again.get(), bytes);
  }
}
