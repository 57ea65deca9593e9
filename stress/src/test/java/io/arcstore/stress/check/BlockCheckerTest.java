package io.arcstore.stress.check;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.stress.check.Findings.Finding;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class BlockCheckerTest {
  private static final int SIZE = 512;
  private static final int ADDRESS = 70;

  private final ExpectedVersions versions = ExpectedVersions.inMemory(10_000);
  private final SelfCheckingBlocks blocks = new SelfCheckingBlocks(SIZE, 2, 1);

  @Test
  void theAcknowledgedVersionPasses() {
    write();
    blocks.fill(0, ADDRESS, 1);
    assertThat(flaws(1)).isEmpty();
  }

  @Test
  void aReadThatOverlapsWritesMaySeeAnyOfThemButNothingOlderOrNewer() {
    write();
    int floor = versions.acknowledged(ADDRESS);
    write();
    versions.issue(ADDRESS);
    for (int version = 1; version <= 3; version++) {
      blocks.fill(0, ADDRESS, version);
      assertThat(flaws(floor)).isEmpty();
    }
    blocks.fill(0, ADDRESS, 0);
    assertThat(flaws(floor)).containsExactly(Flaw.STALE);
    blocks.fill(0, ADDRESS, 4);
    assertThat(flaws(floor)).containsExactly(Flaw.CORRUPT);
  }

  @Test
  void onlyAsManyRollbacksPassAsWereAllowed() {
    Findings findings = new Findings();
    var checker = new BlockChecker(versions, findings, (address, version) -> true);
    checker.allowRollbacks(1);
    blocks.fill(0, ADDRESS, 0);
    write();
    assertThat(checker.check(blocks, 0, ADDRESS, 1)).isZero();
    assertThat(versions.acknowledged(ADDRESS)).isZero();
    assertThat(findings.isEmpty()).isTrue();
    write();
    checker.check(blocks, 0, ADDRESS, 2);
    assertThat(findings.examples()).extracting(Finding::flaw).containsExactly(Flaw.LOST);
  }

  @Test
  void everyFlippedBitIsCorruption() {
    write();
    write();
    for (int bit = 0; bit < SIZE * 8; bit++) {
      blocks.fill(0, ADDRESS, 2);
      blocks.array()[bit / 8] ^= (byte) (1 << (bit % 8));
      assertThat(flaws(0)).as("bit %d", bit).containsExactly(Flaw.CORRUPT);
    }
  }

  @Test
  void zerosAndAnotherRunsBlockAreCorruption() {
    assertThat(flaws(0)).containsExactly(Flaw.CORRUPT);
    SelfCheckingBlocks other = new SelfCheckingBlocks(SIZE, 1, 2);
    other.fill(0, ADDRESS, 0);
    System.arraycopy(other.array(), 0, blocks.array(), 0, SIZE);
    assertThat(flaws(0)).containsExactly(Flaw.CORRUPT);
  }

  @Test
  void aTearAtAnyByteOfThePayloadIsTornEvenUnderAWrite() {
    versions.issue(ADDRESS);
    for (int seam = 32; seam <= SIZE - 8; seam++) {
      tear(1, 0, seam);
      assertThat(flaws(0)).as("byte %d", seam).containsExactly(Flaw.TORN);
    }
  }

  @Test
  void aFailedWriteExcusesOnlyATearBetweenVersionsThatMayBeSeen() {
    write();
    versions.issue(ADDRESS);
    versions.abandon(ADDRESS);
    tear(2, 1, 256);
    assertThat(flaws(1)).isEmpty();
    tear(2, 0, 256);
    assertThat(flaws(1)).containsExactly(Flaw.TORN);
    write();
    versions.issue(ADDRESS);
    tear(4, 3, 256);
    assertThat(flaws(3)).containsExactly(Flaw.TORN);
  }

  @Test
  void anotherAddressIsMisplaced() {
    blocks.fill(0, ADDRESS + 1, 0);
    assertThat(flaws(0)).containsExactly(Flaw.MISPLACED);
  }

  @Test
  void aBufferThatTheReadLeftAloneDoesNotPass() {
    blocks.fill(0, ADDRESS, 0);
    blocks.invalidate(1);
    assertThat(flaws(0)).containsExactly(Flaw.CORRUPT);
  }

  @Test
  void anOldVersionThatTheDiskHasTooIsOneLostWrite() {
    write();
    blocks.fill(0, ADDRESS, 0);
    Findings findings = new Findings();
    BlockChecker checker = new BlockChecker(versions, findings, (address, version) -> true);
    checker.check(blocks, 0, ADDRESS, 1);
    checker.check(blocks, 0, ADDRESS, 1);
    assertThat(findings.count(Flaw.LOST)).isOne();
    assertThat(findings.wrongReads()).isZero();
  }

  @Test
  void rangesThatWrapRoundTheLocksAreReleasedWhole() throws Exception {
    versions.lock(4090, 12);
    versions.unlock(4090, 12);
    versions.lock(100, 5000);
    versions.unlock(100, 5000);
    assertThat(CompletableFuture.runAsync(() -> versions.lock(0, 4096)))
        .succeedsWithin(60, TimeUnit.SECONDS);
  }

  @Test
  void versionsInAFileAreSeenByItsNextUser(@TempDir Path folder) throws Exception {
    ExpectedVersions first = ExpectedVersions.inFile(folder.resolve("versions"), 100);
    first.issue(7);
    first.acknowledge(7);
    first.issue(7);
    ExpectedVersions second = ExpectedVersions.inFile(folder.resolve("versions"), 100);
    assertThat(List.of(second.acknowledged(7), second.issued(7))).containsExactly(1, 2);
  }

  private void write() {
    versions.issue(ADDRESS);
    versions.acknowledge(ADDRESS);
  }

  private void tear(int head, int tail, int seam) {
    blocks.fill(0, ADDRESS, head);
    blocks.fill(1, ADDRESS, tail);
    System.arraycopy(blocks.array(), SIZE + seam, blocks.array(), seam, SIZE - seam);
  }

  private List<Flaw> flaws(int floor) {
    Findings findings = new Findings();
    new BlockChecker(versions, findings, (address, version) -> false)
        .check(blocks, 0, ADDRESS, floor);
    return findings.examples().stream().map(Finding::flaw).toList();
  }
}
