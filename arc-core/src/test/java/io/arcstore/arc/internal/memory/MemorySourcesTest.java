package io.arcstore.arc.internal.memory;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.arcstore.arc.BlockCache;
import io.arcstore.arc.PinnedBlock;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MemorySourcesTest {
  private static final int M = 1 << 20;

  @TempDir Path folder;

  @Test
  void whenTheFolderIsRemovedOldMemoryStaysAndNewComesFromTheNextSource() throws IOException {
    Path scratch = Files.createDirectory(Path.of("target", "scratch-" + folder.getFileName()));
    var sources =
        new MemorySources(
            List.of(new MappedSource(List.of(scratch.toString())), DirectSource.INSTANCE));
    try (Memory old = sources.allocate(M, M)) {
      Files.delete(scratch);
      old.commit(M);
      assertThat(old.isPaged()).isTrue();
      assertThat(old.buffer().putInt(M - 4, 7).getInt(M - 4)).isEqualTo(7);
      try (Memory next = sources.allocate(M, M)) {
        assertThat(next.isPaged()).isFalse();
      }
    }
  }

  @Test
  void aTmpfsIsNeverMappedAndIsKnownEvenUnderAnotherName() throws IOException {
    Path shm = Path.of("/dev/shm");
    assumeTrue(Files.isWritable(shm) && Files.getFileStore(shm).getUsableSpace() > 32 * M);
    assertThatIOException()
        .isThrownBy(() -> new MappedSource(List.of(shm.toString())).allocate(M, M))
        .withMessageContaining("/dev/shm is not on a local disk");
    assertThat(MappedSource.touchingTakesNoSpace(shm, Files.getFileStore(shm))).isFalse();
  }

  @Test
  void directBuffersLeaveAQuarterOfTheCapToOthers() throws IOException {
    var source = new DirectSource(() -> 4 * M);
    Memory first = source.allocate(2 * M, 0);
    assertThatIOException()
        .isThrownBy(() -> source.allocate(M, 0))
        .withMessageContaining("-XX:MaxDirectMemorySize");
    first.close();
    assertThat(source.allocate(M, 0).buffer().capacity()).isEqualTo(M);
  }

  @Test
  void anUnknownSourceIsRefusedByName() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> MemorySources.named("mapped,heap"))
        .withMessageContaining("io.arcstore.memory=mapped,heap");
  }

  /** With 10M taken by others, it is the JVM that refuses, and not the source. */
  @ParameterizedTest
  @ValueSource(ints = {0, 10})
  void aCacheThatRunsOutOfMemoryWarnsOnceAndKeepsReplacingBlocks(int taken) throws Exception {
    Path output = folder.resolve("output");
    Process child =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:MaxDirectMemorySize=16m",
                "-XX:TieredStopAtLevel=1",
                "-D" + MemorySources.PROPERTY + "=direct",
                "-cp",
                System.getProperty("java.class.path"),
                Starved.class.getName(),
                Integer.toString(taken))
            .redirectErrorStream(true)
            .redirectOutput(output.toFile())
            .start();
    try {
      assertThat(child.waitFor(2, TimeUnit.MINUTES)).isTrue();
    } finally {
      child.destroyForcibly();
    }
    assertThat(Files.readString(output))
        .containsOnlyOnce("-XX:MaxDirectMemorySize")
        .contains("failures counted: true; hits on the newest blocks: 100; within the cap: true");
  }

  /** Reads far more through a cache than the JVM has direct memory for. */
  static final class Starved {
    private static final List<ByteBuffer> OTHERS = new ArrayList<>();

    public static void main(String[] args) throws IOException {
      OTHERS.add(ByteBuffer.allocateDirect(Integer.parseInt(args[0]) * M));
      ByteBuffer block = ByteBuffer.allocate(16 << 10);
      try (BlockCache cache =
          BlockCache.builder(key -> ByteBuffer.allocate(block.capacity()).putLong(0, key))
              .set("zfs_arc_max", "64M")
              .set("arc_policy", "classic") // keeps the newest blocks of a scan
              .open()) {
        for (long key = 0; key < 4000; key++) {
          if (cache.read(key, 0, block.clear()) != block.capacity() || block.getLong(0) != key) {
            throw new AssertionError("block " + key);
          }
        }
        long hits = cache.statistics().get("hits");
        for (long key = 3900; key < 4000; key++) {
          try (PinnedBlock pin = cache.pin(key)) {
            assertThat(pin.getLong(0)).isEqualTo(key);
          }
        }
        Map<String, Long> statistics = cache.statistics();
        System.out.printf(
            "failures counted: %b; hits on the newest blocks: %d; within the cap: %b%n",
            statistics.get("memory_alloc_failures") > 0,
            statistics.get("hits") - hits,
            statistics.get("size") < 13 * M);
      }
    }
  }
}
