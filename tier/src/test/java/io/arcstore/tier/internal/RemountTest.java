package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TierFixture.BLOCK;
import static io.arcstore.tier.internal.TierFixture.ROOT;
import static io.arcstore.tier.internal.TierFixture.bytes;
import static io.arcstore.tier.internal.TierFixture.write;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.arcstore.testkit.simulation.SimulatedVolume;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.CopyOption;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Volumes and inodes that come back under other numbers. */
class RemountTest {
  private static final byte[] FIRST = bytes(1, BLOCK);
  private static final byte[] SECOND = bytes(2, BLOCK);

  private final TierFixture rig = new TierFixture(1);

  @ParameterizedTest
  @ValueSource(strings = {"closed", "killed", "cut"})
  void aSnapshotThatGetsItsSourcesNumberDoesNotGetItsBlocks(String how) throws IOException {
    rig.machine.volume(ROOT, "live").renumber(7);
    byte[] old = rig.existing("live/db", 4);
    rig.outside.snapshot("live", "copy");
    rig.machine.volume(ROOT, "copy").renumber(8);
    rig.machine.sync();
    rig.open().put("live/db", 0, FIRST);
    stop(how);
    rig.machine.volume(ROOT, "live").renumber(8);
    rig.machine.volume(ROOT, "copy").renumber(7);

    assertThat(rig.open().contents("copy/db")).isEqualTo(old);
    clean();
    assertThat(rig.outside.read("copy/db")).isEqualTo(old);
    assertThat(rig.outside.read("live/db")).startsWith(FIRST);
  }

  @ParameterizedTest
  @ValueSource(strings = {"running", "closed", "killed", "cut"})
  void filesThatSwapInodeNumbersKeepTheirOwnBlocks(String how) throws IOException {
    SimulatedVolume volume = rig.machine.volume(ROOT, "sub").distrustIds().freezeTimes();
    rig.open().put("sub/a", 0, FIRST);
    rig.put("sub/b", 0, SECOND);
    if (how.equals("running")) {
      volume.renumberInodes();
    } else {
      stop(how);
      volume.renumberInodes();
      rig.open();
    }

    assertThat(rig.contents("sub/b")).isEqualTo(SECOND);
    clean();
    assertThat(rig.outside.read("sub/a")).isEqualTo(FIRST);
    assertThat(rig.outside.read("sub/b")).isEqualTo(SECOND);
  }

  @Test
  void withoutLastingIdsARenameCutShortAnywhereLeavesEachFileItsBytes() throws IOException {
    boolean cutShort = true;
    for (int seed = 0; cutShort; seed++) {
      int io = seed / 8;
      var run = new TierFixture(seed);
      SimulatedVolume volume = run.machine.volume(ROOT, "").distrustIds().freezeTimes();
      run.open().put("a", 0, FIRST);
      run.put("b", 0, SECOND);
      run.machine.cutPowerAt(run.machine.ioCount() + io);
      try {
        run.tier.move("a", "b", REPLACE_EXISTING);
      } catch (IOException e) {
        assertThat(run.machine.isDown()).isTrue();
      }
      cutShort = run.machine.isDown();
      run.crash(true);
      volume.renumberInodes();

      boolean moved = !run.outside.names().contains("a");
      assertThat(run.open().contents(moved ? "b" : "a")).as("I/O %d", io).isEqualTo(FIRST);
      assertThat(run.contents("b")).as("I/O %d", io).isEqualTo(moved ? FIRST : SECOND);
    }
  }

  @Test
  void whereStampsProveNothingARewriteIsStillSeenAndNoCleanBlockOutlivesAClose()
      throws IOException {
    rig.machine.volume(ROOT, "").distrustIds().freezeTimes();
    rig.existing("clean", 1);
    try (OriginFile file = rig.open().file("clean")) {
      rig.tier.promote(file, 0, BLOCK);
    }
    rig.put("dirty", 0, FIRST);
    rig.tier.close();
    rig.outside.write("clean", 0, SECOND);
    rig.outside.write("dirty", 0, SECOND);

    assertThat(rig.open().contents("clean")).isEqualTo(SECOND);
    assertThat(rig.stat("conflicts")).isEqualTo(1);
  }

  /** As on a full btrfs. A file that holds a lock cannot have its times set. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void timesThatARefusedWriteMovedInMemoryOnlyAreNoConflictAfterARemount(boolean locked)
      throws IOException {
    rig.existing("f", 8);
    rig.wrapFiles(
        file ->
            new ForwardingOriginFile(file) {
              private long unstored;

              @Override
              public void write(ByteBuffer source, long position) throws IOException {
                if (position > BLOCK) {
                  unstored = 1_000_000;
                  throw new IOException("No space left on device");
                }
                super.write(source, position);
              }

              @Override
              public boolean setModified(long epochNanos) throws IOException {
                unstored = locked ? unstored : 0;
                return !locked && super.setModified(epochNanos);
              }

              @Override
              public FileStamp stamp() throws IOException {
                FileStamp stored = super.stamp();
                return new FileStamp(
                    stored.id(),
                    stored.size(),
                    stored.modified() + unstored,
                    stored.changed() + unstored);
              }
            });
    rig.open().put("f", 0, FIRST);
    OriginFile file = rig.file("f");
    assertThatIOException().isThrownBy(() -> write(file, 3 * BLOCK, bytes(3, 10)));
    rig.tier.close();

    rig.storage = rig.machine;
    assertThat(rig.open().contents("f")).startsWith(FIRST);
  }

  /** A bind mount has the device number of its source, and still cannot be renamed into. */
  @ParameterizedTest
  @ValueSource(strings = {"mount/new", "mount/taken", "bound/new"})
  void aMoveThatHasToCopyTakesTheDirtyBlocksAlong(String to) throws IOException {
    rig.machine.volume(ROOT, "mount");
    rig.existing("f", 2);
    rig.wrapOrigin(
        origin ->
            new ForwardingOrigin(origin) {
              @Override
              public void move(String from, String target, CopyOption... options)
                  throws IOException {
                if (List.of(options).contains(ATOMIC_MOVE)) {
                  throw new AtomicMoveNotSupportedException(from, target, "cross-device link");
                }
                if (rig.outside.names().contains(target)) {
                  rig.outside.delete(target);
                }
                rig.outside.write(target, 0, rig.outside.read(from));
                rig.outside.delete(from);
              }
            });
    rig.open().put("f", 0, FIRST);
    rig.put("mount/taken", 0, SECOND);
    rig.tier.move("f", to, REPLACE_EXISTING);

    assertThat(rig.contents(to)).startsWith(FIRST);
    clean();
    assertThat(rig.outside.read(to)).startsWith(FIRST).hasSize(2 * BLOCK);
  }

  @Test
  void aMoveWithinAVolumeFlushesNothingAndReplacesOnlyOnRequest() throws IOException {
    rig.open().put("a", 0, FIRST);
    rig.put("b", 0, SECOND);
    rig.tier.move("a", "sub/a");
    rig.tier.move("sub/a", "b", REPLACE_EXISTING);
    assertThat(rig.stat("writebacks")).isZero();

    rig.put("c", 0, SECOND);
    assertThatIOException().isThrownBy(() -> rig.tier.move("c", "b"));
    assertThat(rig.contents("b")).isEqualTo(FIRST);
    assertThat(rig.contents("c")).isEqualTo(SECOND);
  }

  @Test
  void aVolumeThatWasAwayForAWhileIsFlushedOnceItIsBack() throws IOException {
    rig.machine.volume(ROOT, "sub");
    rig.open().put("sub/f", 0, FIRST);
    rig.outside.move("sub", "away");
    rig.advance(20_000);
    assertThat(rig.stat("conflicts")).isEqualTo(1);

    rig.outside.move("away", "sub");
    rig.advance(10_000);
    assertThat(rig.stat("conflicts")).isZero();
    assertThat(rig.outside.read("sub/f")).isEqualTo(FIRST);
  }

  private void stop(String how) throws IOException {
    if (how.equals("closed")) {
      rig.tier.close();
    } else {
      rig.crash(how.equals("cut"));
    }
  }

  private void clean() throws IOException {
    assertThat(rig.stat("conflicts")).isZero();
    rig.tune("tier_policy", "cleaner");
    rig.tier.close();
  }
}
