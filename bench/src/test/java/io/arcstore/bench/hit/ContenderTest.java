package io.arcstore.bench.hit;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.bench.kit.BenchData;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class ContenderTest {
  private static final int BLOCKS = 300;

  static List<String> names() {
    // The RocksDB jar that we use holds only this platform's library.
    boolean linux64 =
        System.getProperty("os.name").equals("Linux")
            && System.getProperty("os.arch").equals("amd64");
    return Contender.NAMES.stream().filter(name -> linux64 || !name.equals("rocksdb")).toList();
  }

  @ParameterizedTest
  @MethodSource("names")
  void everyContenderCopiesTheWholeBlockAskedFor(String name, @TempDir Path folder)
      throws Exception {
    BenchData.write(folder.resolve(Contender.FILE), BLOCKS);
    try (Contender contender = Contender.open(name, folder, BLOCKS)) {
      Contender.Reader reader = contender.reader();
      for (int block = 0; block < BLOCKS; block++) {
        assertThat(reader.copy(block)).isEqualTo(BenchData.contents(block));
        assertThat(reader.peek(block)).isEqualTo(block);
      }
    }
  }
}
