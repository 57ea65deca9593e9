package io.arcstore.stress.oracle;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The model must excuse what Linux may lose, and nothing else. */
class ModelFileTest {
  private long epoch;
  private final ModelFile file = new ModelFile("f", () -> epoch);

  @BeforeEach
  void overwriteTheMiddleThenFailASync() {
    file.replace("ooo".getBytes(US_ASCII), true);
    write(1, "a");
    epoch++;
  }

  @Test
  void aForceThatWasNotToldOfTheFailureVouchesForEverything() {
    file.forced(0);
    assertThat(possible("ooo", "oao")).containsExactly("oao");
  }

  @Test
  void aRetriedForceVouchesOnlyForLaterWrites() {
    write(2, "bb");
    file.forced(1);
    assertThat(possible("oobb", "oabb", "oaob", "oab", "oxbb")).containsExactly("oobb", "oabb");
  }

  @Test
  void aTruncatedTailMayShowOnlyInItsBlockAndUnderALostAppend() {
    file.keepTruncatedTails(4);
    file.replace("ottttt".getBytes(US_ASCII), true);
    file.beginTruncate(1).run();
    file.forced(epoch);
    write(1, "aaaa");
    epoch++;
    write(5, "b");
    file.forced(epoch);
    assertThat(possible("oaaaab", "ottt\0b", "ottttb")).containsExactly("oaaaab", "ottt\0b");
    file.forced(0);
    assertThat(possible("oaaaab", "otttab")).containsExactly("oaaaab");
  }

  @Test
  void aWriteThatThrewIsNeverCertain() {
    file.beginWrite(0, "x".getBytes(US_ASCII));
    file.forced(0);
    assertThat(possible("oao", "xao", "xoo")).containsExactly("oao", "xao");
  }

  @Test
  void aForcedTruncationLeavesOnlyZerosInALaterHole() {
    file.beginTruncate(1).run();
    file.forced(1);
    write(2, "b");
    assertThat(possible("o", "o\0b", "oab", "o\0o", "")).containsExactly("o", "o\0b");
  }

  private void write(int position, String text) {
    file.beginWrite(position, text.getBytes(US_ASCII)).run();
  }

  private List<String> possible(String... candidates) {
    return Stream.of(candidates).filter(this::isPossible).toList();
  }

  private boolean isPossible(String contents) {
    try {
      file.checkDurable(contents.getBytes(US_ASCII));
      return true;
    } catch (Violation objection) {
      return false;
    }
  }
}
