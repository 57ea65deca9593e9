package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TierFixture.BLOCK;
import static io.arcstore.tier.internal.TierFixture.CAPACITY;
import static io.arcstore.tier.internal.TierFixture.bytes;
import static io.arcstore.tier.internal.TierFixture.read;
import static io.arcstore.tier.internal.TierFixture.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class OverlayTest {
  private final TierFixture rig = new TierFixture(1);
  private final byte[] old = rig.existing("f", 400);

  @Test
  void aWholeBlockIsWrittenAndForcedWithoutTheOriginsDisk() throws IOException {
    OriginFile file = rig.open().file("f");
    List<String> origin = rig.trace("ORIGIN");
    write(file, 7 * BLOCK, bytes(1, BLOCK));
    file.force(true);
    assertThat(origin)
        .as("once for the file")
        .allMatch(line -> line.matches(".*(force|usableSpace).*"));

    List<String> all = rig.trace("");
    write(file, 99 * BLOCK, bytes(2, BLOCK));
    file.force(true);
    assertThat(all).noneMatch(line -> line.contains("ORIGIN"));
    assertThat(all).filteredOn(line -> line.contains("force")).hasSize(1);
    assertThat(read(file, 99 * BLOCK, BLOCK)).isEqualTo(bytes(2, BLOCK));
    assertThat(rig.outside.read("f")).isEqualTo(old);
  }

  @Test
  void anAppendLengthensTheOriginFileAndNeitherReadsNorForcesIt() throws IOException {
    OriginFile file = rig.open().file("log");
    write(file, 0, bytes(0, 1000));
    file.force(false);
    List<String> origin = rig.trace("ORIGIN");
    for (int i = 1; i < 20; i++) {
      write(file, i * 1000L, bytes(i, 1000));
      file.force(false);
      assertThat(rig.outside.read("log")).hasSize(1000 * (i + 1));
    }
    assertThat(origin).noneMatch(line -> line.contains("force") || line.contains("read"));
  }

  /** active-inactive would promote every miss, so what is left out is the mode's doing. */
  @ParameterizedTest
  @CsvSource({
    "writeback,    1, 2, 1",
    "writethrough, 1, 2, 0",
    "readproxy,    0, 1, 1",
    "proxy,        0, 0, 0"
  })
  void theModeDecidesWhatEntersAndWhatIsDirty(String mode, int afterRead, int afterWrite, int dirty)
      throws IOException {
    OriginFile file = rig.set("tier_policy", "active-inactive").open().file("f");
    rig.tune("tier_mode", mode);
    read(file, 0, BLOCK);
    assertThat(rig.usedBlocks()).isEqualTo(afterRead);
    write(file, BLOCK, bytes(1, 100));
    assertThat(rig.usedBlocks()).isEqualTo(afterWrite);
    assertThat(rig.dirtyBlocks()).isEqualTo(dirty);
    assertThat(rig.outside.read("f")[BLOCK]).isEqualTo(dirty == 0 ? bytes(1, 100)[0] : old[BLOCK]);
    assertThat(read(file, BLOCK, 100)).isEqualTo(bytes(1, 100));
  }

  @Test
  void proxyStillServesHitsAndReadproxyPromotesWritesThatThePolicyWouldNot() throws IOException {
    OriginFile file = rig.set("tier_mode", "readproxy").set("tier_policy", "mq").open().file("f");
    write(file, 0, bytes(1, BLOCK));
    rig.tune("tier_mode", "proxy");
    List<String> origin = rig.trace("ORIGIN");
    assertThat(read(file, 0, BLOCK)).isEqualTo(bytes(1, BLOCK));
    assertThat(origin).isEmpty();
    assertThat(rig.stat("read_hits")).isEqualTo(1);
  }

  @Test
  void aNewPolicyTakesOverTheBlocksWhileRunning() throws IOException {
    OriginFile file = rig.open().file("f");
    write(file, 0, bytes(1, BLOCK));
    rig.tune("tier_policy", "mq");
    write(file, BLOCK, bytes(2, BLOCK));
    assertThat(rig.usedBlocks()).as("mq wants eight writes").isEqualTo(1);
    rig.tune("tier_policy", "cleaner");
    rig.advance(100);
    assertThat(rig.outside.read("f")).startsWith(bytes(1, BLOCK));
  }

  @Test
  void aRangeIsPromotedFlushedAndEvictedOnRequestWhileItsVersionOnlyRises() throws IOException {
    OriginFile file = rig.open().file("f");
    var versions = new ArrayList<Long>(List.of(rig.tier.version(file, BLOCK)));
    rig.tier.promote(file, BLOCK + 1, 2 * BLOCK);
    assertThat(rig.usedBlocks()).isEqualTo(3);
    versions.add(rig.tier.version(file, BLOCK));
    write(file, 0, bytes(1, 4 * BLOCK));
    versions.add(rig.tier.version(file, BLOCK));
    rig.tier.flush(file, 0, BLOCK);
    assertThat(List.of(rig.usedBlocks(), rig.dirtyBlocks())).containsExactly(4L, 3L);
    rig.tier.evict(file, 0, Long.MAX_VALUE);
    assertThat(rig.usedBlocks()).isZero();
    assertThat(rig.outside.read("f")).startsWith(bytes(1, 4 * BLOCK));
    assertThat(rig.isMarked()).isFalse();
    assertThat(rig.tier.version(file, BLOCK)).isGreaterThanOrEqualTo(versions.get(2));
    write(file, BLOCK, bytes(2, 1));
    versions.add(rig.tier.version(file, BLOCK));
    rig.crash(true);
    versions.add(rig.open().tier.version(rig.file("f"), BLOCK));
    assertThat(versions).isSorted().doesNotHaveDuplicates();
  }

  @Test
  void aTierThatIsFullOfDirtyBlocksTakesEveryWrite() throws IOException {
    OriginFile file = rig.open().file("f");
    for (int round = 0; round < 3; round++) {
      write(file, 0, bytes(round, old.length));
    }
    assertThat(rig.dirtyBlocks()).isEqualTo(CAPACITY);
    assertThat(rig.contents("f")).isEqualTo(bytes(2, old.length));
  }

  @Test
  void moreFilesThanTheJournalHoldsGoToTheOrigin() throws IOException {
    rig.open();
    for (int i = 0; i < 60; i++) {
      rig.put("n".repeat(1000) + i, 0, bytes(i, 10));
    }
    assertThat(rig.dirtyBlocks()).isBetween(20L, 40L);
    rig.crash(true);
    rig.open();
    assertThat(rig.contents("n".repeat(1000) + 0)).isEqualTo(bytes(0, 10));
    rig.advance(5000);
    rig.put("n".repeat(1000), 0, bytes(0, 10));
    assertThat(rig.dirtyBlocks()).as("clean files have made room").isEqualTo(1);
  }

  @Test
  void theStampChangesWithEachWriteAndSurvivesAFlushAndARestart() throws IOException {
    rig.machine.useCoarseTimes(rig.clock, Duration.ofMillis(4));
    OriginFile file = rig.open().file("f");
    var stamps = new HashSet<>(List.of(file.stamp()));
    for (int i = 0; i < 5; i++) {
      write(file, i * 100L * BLOCK, bytes(i, BLOCK));
      assertThat(stamps.add(file.stamp())).isTrue();
    }
    FileStamp last = file.stamp();
    assertThat(rig.tier.nanosUntilProof(last)).isZero();
    rig.tier.flush(file, 0, Long.MAX_VALUE);
    file.close();
    assertThat(rig.tier.stamp("f")).isEqualTo(last);
    rig.reopen();
    assertThat(rig.tier.stamp("f")).isEqualTo(last);
    assertThat(rig.usedBlocks()).isEqualTo(5);

    rig.outside.writeKeepingModifiedTime("f", 0, bytes(9, BLOCK));
    assertThat(stamps.add(rig.tier.stamp("f"))).isTrue();
    assertThat(rig.contents("f")).startsWith(bytes(9, BLOCK));
  }

  @Test
  void handlesAreSharedAndDieWithTheLastClose() throws IOException {
    OriginFile file = rig.open().file("f");
    assertThat(rig.file("f")).isSameAs(file);
    file.close();
    write(file, 0, bytes(1, BLOCK));
    file.close();
    file.close();
    assertThatThrownBy(() -> read(file, 0, 1)).isInstanceOf(ClosedChannelException.class);
    assertThatThrownBy(() -> rig.tier.delete(Tier.MARKER)).hasMessageContaining("the tier");
  }

  @Test
  void aDeletionDiscardsDirtyBlocksUnlessAnotherLinkNeedsThem() throws IOException {
    rig.outside.link("link", "f");
    rig.open().put("f", 0, bytes(1, BLOCK));
    rig.put("alone", 0, bytes(2, BLOCK));
    rig.tier.delete("alone");
    assertThat(rig.stat("writebacks")).isZero();
    rig.tier.delete("f");
    assertThat(rig.outside.read("link")).startsWith(bytes(1, BLOCK));
    assertThat(rig.usedBlocks()).isZero();
  }

  @Test
  void dirtyBlocksFollowTheirFileWhenItsDirectoryIsRenamed() throws IOException {
    rig.open().put("one/f", 0, bytes(1, BLOCK));
    rig.tier.move("one", "two");
    rig.crash(true);
    assertThat(rig.open().contents("two/f")).isEqualTo(bytes(1, BLOCK));
    assertThat(rig.dirtyBlocks()).isEqualTo(1);
  }
}
