package io.arcstore.stress.ycsb;

import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.stress.workload.Progress;
import io.arcstore.stress.workload.Stopwatch;
import io.arcstore.stress.workload.Workload.Client;
import io.arcstore.stress.workload.Workload.Session;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Consumer;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.MVStore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class YcsbTest {
  private static final String FIRST = "user000000000000";
  private static final String SECOND = "user000000000001";

  @TempDir Path folder;

  @ParameterizedTest
  @CsvSource({"A,400,600", "B,10,110", "C,0,0", "D,10,110", "E,10,110", "F,400,600"})
  void eachWorkloadHasItsShareOfWritesAndPassesItsAudit(char letter, int least, int most)
      throws IOException {
    Ycsb ycsb = Ycsb.load(name(), letter, 200);
    assertThat(run(ycsb)).isBetween(least, most);
    ycsb.audit(name(), Progress.NONE);
    assertThat(ycsb.inserted() > 200).isEqualTo(letter == 'D' || letter == 'E');
  }

  @Test
  void anOlderStoreIsStaleWhenReadAndLostWhenAudited() throws IOException {
    Ycsb ycsb = Ycsb.load(name(), 'A', 2);
    Path before = Files.copy(Path.of(name()), folder.resolve("before"));
    run(ycsb);
    Files.copy(before, Path.of(name()), REPLACE_EXISTING);
    assertThatThrownBy(() -> ycsb.audit(name(), Progress.NONE)).hasMessageStartingWith("lost:");
    assertThatThrownBy(() -> run(ycsb)).hasMessageStartingWith("stale:");
  }

  @Test
  void aChangedByteIsCorrupt() {
    Ycsb ycsb = Ycsb.load(name(), 'C', 2);
    tamper(
        map -> {
          byte[] value = map.get(FIRST).clone();
          value[500] ^= 1;
          map.put(FIRST, value);
        });
    assertThatThrownBy(() -> run(ycsb)).hasMessageStartingWith("corrupt: record 0");
  }

  @Test
  void anotherRecordsValueIsMisplaced() {
    Ycsb ycsb = Ycsb.load(name(), 'C', 2);
    tamper(map -> map.put(FIRST, map.get(SECOND)));
    assertThatThrownBy(() -> run(ycsb)).hasMessage("misplaced: record 0: holds record 1");
  }

  @Test
  void aScanNoticesAMissingRecord() {
    Ycsb ycsb = Ycsb.load(name(), 'E', 200);
    tamper(map -> map.remove("user000000000150"));
    assertThatThrownBy(() -> run(ycsb)).hasMessageStartingWith("lost: record 150");
  }

  private String name() {
    return folder.resolve("store.mv.db").toString();
  }

  private void tamper(Consumer<MVMap<String, byte[]>> change) {
    try (MVStore store = MVStore.open(name())) {
      change.accept(Ycsb.table(store));
    }
  }

  /** Returns how many of a thousand operations wrote. */
  private int run(Ycsb ycsb) throws IOException {
    int[] writes = {0};
    Stopwatch counter =
        new Stopwatch() {
          @Override
          public void start() {}

          @Override
          public void stop(boolean wrote) {
            writes[0] += wrote ? 1 : 0;
          }
        };
    try (Session session = ycsb.open(name(), 0)) {
      Client client = session.client(1);
      for (int i = 0; i < 1000; i++) {
        client.next(counter);
      }
    }
    return writes[0];
  }
}
