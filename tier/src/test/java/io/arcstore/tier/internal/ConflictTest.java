package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TierFixture.BLOCK;
import static io.arcstore.tier.internal.TierFixture.bytes;
import static io.arcstore.tier.internal.TierFixture.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What others do to origin files that have dirty blocks. */
class ConflictTest {
  private static final byte[] OURS = bytes(1, BLOCK);
  private static final byte[] THEIRS = bytes(2, 8 * BLOCK);

  private final TierFixture rig = new TierFixture(1);
  private final byte[] old = rig.existing("f", 8);

  static List<Object[]> intrusions() {
    var all = new ArrayList<Object[]>();
    for (String when : List.of("running", "closed", "killed", "cut")) {
      for (String how : List.of("in place", "renamed over", "created anew")) {
        all.add(new Object[] {when, how, 0});
        all.add(new Object[] {when, how, 8 * BLOCK});
      }
    }
    return all;
  }

  @ParameterizedTest
  @MethodSource("intrusions")
  void aReplacedFileIsReportedAndNotFlushedOver(String when, String how, int position)
      throws IOException {
    rig.open().put("f", position, OURS);
    rig.put("other", 0, OURS);
    switch (when) {
      case "closed" -> rig.tier.close();
      case "killed", "cut" -> rig.crash(when.equals("cut"));
      default -> {}
    }
    byte[] theirs = bytes(2, 9 * BLOCK);
    replace(rig, how, theirs);
    if (!when.equals("running")) {
      rig.open();
    }
    rig.advance(5000);

    assertThat(rig.stat("conflicts")).isEqualTo(1);
    assertThatIOException()
        .isThrownBy(() -> rig.contents("f"))
        .withMessageContainingAll("f was", "1 dirty blocks", "arcstore tier resolve");
    rig.tune("tier_policy", "cleaner");
    assertThatIOException().isThrownBy(rig.tier::close).withMessageContaining("still dirty");
    assertThat(rig.outside.read("f")).isEqualTo(theirs);
    assertThat(rig.outside.read("other")).isEqualTo(OURS);
    assertThat(rig.isMarked()).isTrue();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aFlushCutShortAnywhereIsOursAndARewriteAfterItIsNot(boolean power) throws IOException {
    int io = 0;
    for (boolean cutShort = true; cutShort; io++) {
      for (boolean rewritten : new boolean[] {false, true}) {
        var run = new TierFixture(io);
        run.existing("f", 8);
        OriginFile file = run.open().file("f");
        write(file, 0, OURS);
        write(file, 5 * BLOCK, OURS);
        file.force(false);
        cutShort = flushUntil(run, file, io, power);
        if (rewritten) {
          replace(run, "in place", THEIRS);
        }
        run.set("tier_policy", "cleaner").open().advance(1000);
        assertThat(run.outside.read("f")).as("I/O %d", io).startsWith(rewritten ? THEIRS : OURS);
        assertThat(run.stat("conflicts")).isEqualTo(rewritten && run.dirtyBlocks() > 0 ? 1 : 0);
      }
    }
    assertThat(io).isGreaterThan(20);
  }

  @Test
  void aRewriteThatPutsTheTimeBackIsSeenButANewLinkIsHarmless() throws IOException {
    rig.open().put("f", 0, OURS);
    rig.tier.close();
    rig.outside.link("backup", "f");
    assertThat(rig.open().contents("f")).startsWith(OURS);
    rig.tier.close();
    rig.outside.writeKeepingModifiedTime("f", 0, THEIRS);
    assertThat(rig.open().stat("conflicts")).isEqualTo(1);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aReplacementIsSeenAfterAPowerCutAmongWritesPastTheTier(boolean passFirst)
      throws IOException {
    OriginFile file = rig.open().file("f");
    if (passFirst) {
      write(file, 3 * BLOCK, bytes(3, 10));
    }
    write(file, 0, OURS);
    file.force(false);
    if (!passFirst) {
      write(file, 3 * BLOCK, bytes(3, 10));
    }
    assertThat(rig.dirtyBlocks()).isEqualTo(1);
    rig.crash(true);
    replace(rig, "created anew", THEIRS);
    assertThat(rig.open().stat("conflicts")).isEqualTo(1);
  }

  @Test
  void aDeletedFilesBlocksDoNotPassToItsSuccessorAfterAPowerCut() throws IOException {
    for (int seed = 0; seed < 10; seed++) {
      var run = new TierFixture(seed).open();
      run.put("f", 0, OURS);
      run.tier.delete("f");
      run.file("f");
      run.tier.forceDirectory("");
      run.crash(true);
      assertThat(run.open().contents("f")).as("seed %d", seed).isEmpty();
    }
  }

  @Test
  void aFileThatOthersRenamedIsFoundWhenItIsOpened() throws IOException {
    rig.open().put("f", 0, OURS);
    rig.outside.move("f", "g");
    assertThatIOException().isThrownBy(() -> rig.file("f")).withMessageContaining("renamed");
    assertThat(rig.outside.names()).doesNotContain("f");
    assertThat(rig.contents("g")).startsWith(OURS);
    assertThat(rig.stat("conflicts")).isZero();
  }

  @Test
  void aNewFileWithADeletedOnesIdDoesNotInheritItsBlocks() throws IOException {
    rig.open().put("f", 0, OURS);
    var id = rig.tier.stamp("f").id();
    rig.outside.delete("f");
    rig.outside.write("g", 0, THEIRS);
    assertThat(rig.tier.stamp("g").id()).isEqualTo(id);
    assertThat(rig.contents("g")).isEqualTo(THEIRS);
    rig.reopen();
    assertThat(rig.stat("conflicts")).isEqualTo(1);
    assertThat(rig.contents("g")).isEqualTo(THEIRS);
  }

  @Test
  void blocksAreHeldBackOnceTheMarkerHasBeenDeleted() throws IOException {
    rig.open().put("f", 0, OURS);
    rig.tier.close();
    rig.outside.delete(Tier.MARKER);
    rig.open().reopen();
    rig.advance(5000);
    assertThatIOException()
        .isThrownBy(() -> rig.file("f"))
        .withMessageContaining("without the tier");
    assertThat(rig.outside.read("f")).isEqualTo(old);
  }

  @ParameterizedTest
  @ValueSource(strings = {"keep-origin", "keep-tier"})
  void theOperatorChoosesASide(String choice) throws IOException {
    rig.open().put("f", 0, OURS);
    rig.tier.close();
    replace(rig, "renamed over", THEIRS);
    rig.set("tier_on_conflict", choice).set("tier_policy", "cleaner").open().tier.close();
    byte[] expected = THEIRS.clone();
    System.arraycopy(OURS, 0, expected, 0, choice.equals("keep-tier") ? BLOCK : 0);
    assertThat(rig.outside.read("f")).isEqualTo(expected);
    assertThat(rig.isMarked()).isFalse();
  }

  private static boolean flushUntil(TierFixture run, OriginFile file, int io, boolean power) {
    if (power) {
      run.machine.cutPowerAt(run.machine.ioCount() + io);
    } else {
      run.machine.killAt(run.machine.ioCount() + io);
    }
    try {
      run.tier.flush(file, 0, Long.MAX_VALUE);
      return run.machine.isDown();
    } catch (IOException e) {
      return true;
    } finally {
      run.crash(power);
    }
  }

  private static void replace(TierFixture rig, String how, byte[] contents) throws IOException {
    if (how.equals("created anew")) {
      rig.outside.delete("f");
    }
    rig.outside.write(how.equals("renamed over") ? "new" : "f", 0, contents);
    if (how.equals("renamed over")) {
      rig.outside.move("new", "f");
    }
  }
}
