package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TierFixture.BLOCK;
import static io.arcstore.tier.internal.TierFixture.ROOT;
import static io.arcstore.tier.internal.TierFixture.bytes;
import static io.arcstore.tier.internal.TierFixture.read;
import static io.arcstore.tier.internal.TierFixture.write;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.vdev.internal.FileNames;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.IoClass;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the tier must not hide from the layers above and below it. */
class PlainFileTest {
  private static final byte[] OURS = bytes(1, BLOCK);

  private final TierFixture rig = new TierFixture(1);
  private final byte[] old = rig.existing("f", 8);

  @Test
  void theModificationTimeMovesAtTheWriteAndNotAtTheFlush() throws IOException {
    OriginFile file = rig.open().file("f");
    long before = System.currentTimeMillis();
    write(file, 0, OURS);
    long modified = rig.tier.stamp("f").modified();
    assertThat(modified / 1_000_000).isBetween(before, System.currentTimeMillis());

    file.force(false);
    rig.crash(true);
    assertThat(rig.open().tier.stamp("f").modified()).isEqualTo(modified);
    rig.advance(5000);
    assertThat(rig.dirtyBlocks()).isZero();
    assertThat(rig.tier.stamp("f").modified()).isEqualTo(modified);
    assertThat(rig.machine.openOrigin(ROOT).stamp("f").modified()).isEqualTo(modified);
  }

  @Test
  void aLockedFileGetsItsTimeWhenItIsClosed() throws IOException {
    var locked = new AtomicBoolean(true);
    rig.wrapFiles(
        file ->
            new ForwardingOriginFile(file) {
              @Override
              public boolean setModified(long epochNanos) throws IOException {
                return !locked.get() && super.setModified(epochNanos);
              }
            });
    OriginFile file = rig.open().file("f");
    write(file, 0, OURS);
    long modified = file.stamp().modified();
    rig.tier.evict(file, 0, BLOCK);
    assertThat(file.stamp().modified()).isEqualTo(modified);

    locked.set(false);
    file.close();
    assertThat(rig.machine.openOrigin(ROOT).stamp("f").modified()).isEqualTo(modified);
  }

  @Test
  void aTimeThatIsSetThroughTheTierIsNoConflictEvenBesideAWrite() throws IOException {
    var readOnly = new AtomicBoolean();
    OriginFile file = rig.denyWriting("f", readOnly).open().file("f");
    rig.tier.promote(file, 0, Long.MAX_VALUE);
    write(file, 0, OURS);
    readOnly.set(true); // so that the block is still dirty at the change
    rig.tier.changeAttributes(
        "f",
        () -> {
          assertThat(rig.dirtyBlocks()).isEqualTo(1);
          readOnly.set(false);
          rig.outside.touch("f");
        });
    long touched = rig.machine.openOrigin(ROOT).stamp("f").modified();
    file.close();

    rig.reopen();
    rig.advance(5000);
    assertThat(rig.usedBlocks()).isEqualTo(8);
    assertThat(rig.outside.read("f")).startsWith(OURS);
    assertThat(rig.tier.stamp("f").modified()).isEqualTo(touched);
  }

  @Test
  void aNameThatIsNotUnicodeKeepsItsBlocks() throws IOException {
    String name = FileNames.fromBytes(new byte[] {'a', (byte) 0xE9});
    rig.open().put(name, 0, OURS);
    rig.crash(true);
    assertThat(rig.open().contents(name)).isEqualTo(OURS);
  }

  @Test
  void onlyWhatAUserWaitsForIsUrgentOrPromoted() throws IOException {
    var classes = new ArrayList<String>();
    rig.wrapFiles(
        file ->
            new ForwardingOriginFile(file) {
              @Override
              public int read(ByteBuffer target, long position, IoClass ioClass)
                  throws IOException {
                classes.add("read " + ioClass);
                return read(target, position);
              }

              @Override
              public void write(ByteBuffer source, long position, IoClass ioClass)
                  throws IOException {
                classes.add("write " + ioClass);
                write(source, position);
              }
            });
    rig.machine.limitBackgroundReads(65_536);
    OriginFile file = rig.set("tier_policy", "active-inactive").open().file("f");
    assertThat(file.backgroundReadBytes()).isEqualTo(65_536);
    for (IoClass ioClass : List.of(IoClass.READ_AHEAD, IoClass.BACKGROUND, IoClass.DEMAND)) {
      ByteBuffer all = ByteBuffer.allocate(old.length);
      file.read(all, 0, ioClass);
      assertThat(all.array()).isEqualTo(old);
      assertThat(classes).containsExactly("read " + ioClass);
      assertThat(rig.usedBlocks()).isEqualTo(ioClass == IoClass.DEMAND ? 8 : 0);
      classes.clear();
    }

    write(file, 0, OURS);
    rig.advance(3000);
    write(file, 0, OURS);
    rig.tier.flush(file, 0, BLOCK);
    assertThat(classes)
        .containsExactly("read BACKGROUND", "write BACKGROUND", "read DEMAND", "write DEMAND");
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aFileThatCannotBeOpenedForAFlushGetsNoDirtyBlocks(boolean fromTheStart) throws IOException {
    var readOnly = new AtomicBoolean(fromTheStart);
    try (OriginFile file = rig.denyWriting("new", readOnly).open().file("new")) {
      write(file, 0, OURS);
      if (!fromTheStart) {
        rig.tier.changeAttributes("new", () -> readOnly.set(true));
      }
      write(file, BLOCK, OURS);
      file.force(false);
      assertThat(rig.dirtyBlocks()).isZero();
      rig.tier.promote(file, 0, 2 * BLOCK);
      assertThat(rig.usedBlocks()).isEqualTo(2);
    }
    assertThat(rig.outside.read("new")).startsWith(OURS).endsWith(OURS);
  }

  @Test
  void aFileThatStaysWritableGoesOnTakingDirtyBlocks() throws IOException {
    OriginFile file = rig.open().file("f");
    rig.tier.changeAttributes("f", () -> rig.outside.touch("f"));
    write(file, 0, OURS);
    assertThat(rig.dirtyBlocks()).isEqualTo(1);
  }
}
