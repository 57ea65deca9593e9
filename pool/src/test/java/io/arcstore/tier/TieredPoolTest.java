package io.arcstore.tier;

import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.testkit.time.SteppedScheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The write-back tier under a whole pool. */
class TieredPoolTest {
  private static final int BLOCK = 4096;

  private final SteppedScheduler clock = new SteppedScheduler();
  private final SimulatedStorage machine = new SimulatedStorage(1);
  private final Map<String, Object> tiered = new HashMap<>();

  @TempDir Path temp;
  private Path root;

  @BeforeEach
  void describeThePool() throws IOException {
    root = Files.createDirectory(temp.resolve("origin")).toRealPath();
    tiered.putAll(Map.of("tier_device", temp.resolve("tier"), "tier_size", "2M"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"smq", "active-inactive"})
  void afterTheCleanerTheOriginEqualsARunWithNoTier(String policy) throws IOException {
    Path plain = Files.createDirectory(temp.resolve("plain"));
    try (Pool pool = onDisk(plain, Map.of())) {
      work(pool);
    }
    tiered.put("tier_policy", policy);
    try (Pool pool = onDisk(root, tiered)) {
      work(pool);
      assertThat(pool.statistics().get("tier_dirty_bytes")).isPositive();
      assertThat(pool.statistics().get("tier_demotions")).isPositive();
    }
    assertThatIOException()
        .isThrownBy(() -> onDisk(root, Map.of()))
        .withMessageContainingAll("tier_device=" + temp.resolve("tier"), "arcstore tier clean");

    tiered.put("tier_policy", "cleaner");
    onDisk(root, tiered).close();
    assertThat(names(root)).isNotEmpty().isEqualTo(names(plain));
    for (String name : names(plain)) {
      assertThat(Files.mismatch(root.resolve(name), plain.resolve(name))).as(name).isEqualTo(-1);
    }
    onDisk(root, Map.of()).close();
  }

  /** LVM's users met a cleaner that took all blocks for dirty, and worked only when idle. */
  @Test
  void afterACrashDetachingUnderLoadEndsAndFlushesOnlyWhatWasDirty() throws IOException {
    machine.outside(root).write("table", 0, bytes(0, 300 * BLOCK));
    Pool crashed = simulated(tiered);
    PoolFile before = crashed.open("table", READ, WRITE);
    before.migrate(PoolFile.Migration.PROMOTE, 0, 300 * BLOCK);
    before.write(ByteBuffer.wrap(bytes(1, 40 * BLOCK)), 0);
    before.force(false);
    powerCut(crashed);

    try (Pool pool = simulated(tiered);
        PoolFile file = pool.open("table", READ, WRITE)) {
      assertThat(pool.statistics().get("tier_dirty_bytes")).isEqualTo(40 * BLOCK);
      pool.tune(Map.of("tier_policy", "cleaner"));
      for (int i = 0; i < 20; i++) {
        file.write(ByteBuffer.wrap(bytes(2, BLOCK)), (long) (100 + i % 3) * BLOCK);
        clock.advance(Duration.ofMillis(1));
      }
      assertThat(pool.statistics().get("tier_dirty_bytes")).isZero();
      assertThat(pool.statistics().get("tier_writebacks")).isEqualTo(40);
      assertThat(machine.outside(root).names()).containsExactly("table");
    }
    assertThat(machine.outside(root).read("table")).startsWith(bytes(1, 40 * BLOCK));
  }

  @Test
  void aWritethroughTierHasNothingToFlushAfterACrash() throws IOException {
    tiered.put("tier_mode", "writethrough");
    Pool crashed = simulated(tiered);
    PoolFile file = crashed.open("table", READ, WRITE, CREATE);
    file.write(ByteBuffer.wrap(bytes(1, 40 * BLOCK)), 0);
    file.force(true);
    crashed.forceDirectory("");
    assertThat(crashed.statistics().get("tier_used_bytes")).isEqualTo(40 * BLOCK);
    powerCut(crashed);
    assertThat(machine.outside(root).read("table")).isEqualTo(bytes(1, 40 * BLOCK));
    simulated(Map.of()).close();

    var writes = new ArrayList<String>();
    machine.traceTo(writes::add);
    tiered.put("tier_policy", "cleaner");
    simulated(tiered).close();
    assertThat(writes).isNotEmpty().noneMatch(line -> line.contains("ORIGIN write"));
  }

  @Test
  void theL2arcStaysWarmOverDirtyBlocksAndNeverOutlivesAWrite() throws IOException {
    tiered.putAll(Map.of("cache_device", temp.resolve("l2"), "cache_size", "64M"));
    try (Pool pool = simulated(tiered);
        PoolFile file = pool.open("table", READ, WRITE, CREATE)) {
      file.write(ByteBuffer.wrap(bytes(1, 40 * BLOCK)), 0);
      assertThat(file.warm(0, 40 * BLOCK)).isPositive();
    }
    try (Pool pool = simulated(tiered)) {
      clock.advance(Duration.ofSeconds(5));
      assertThat(pool.statistics().get("tier_writebacks")).isEqualTo(40);
      assertThat(contents(pool)).isEqualTo(bytes(1, 40 * BLOCK));
      assertThat(pool.statistics().get("l2_hits")).isPositive();
    }
    var withoutL2 = new HashMap<>(tiered);
    withoutL2.keySet().removeAll(List.of("cache_device", "cache_size"));
    try (Pool pool = simulated(withoutL2);
        PoolFile file = pool.open("table", WRITE)) {
      file.write(ByteBuffer.wrap(bytes(2, 40 * BLOCK)), 0);
    }
    try (Pool pool = simulated(tiered)) {
      clock.advance(Duration.ofSeconds(1));
      assertThat(contents(pool)).isEqualTo(bytes(2, 40 * BLOCK));
    }
  }

  @Test
  void dirtyBlocksStayWithTheirFileWhenALinkToItsDirectoryIsReplaced() throws IOException {
    Files.createSymbolicLink(root.resolve("current"), Files.createDirectory(root.resolve("v1")));
    Files.createSymbolicLink(root.resolve("next"), Files.createDirectory(root.resolve("v2")));
    Files.createFile(root.resolve("v2/f"));
    try (Pool pool = onDisk(root, tiered)) {
      try (PoolFile file = pool.open("current/f", WRITE, CREATE)) {
        file.write(ByteBuffer.wrap(bytes(1, BLOCK)), 0);
      }
      pool.rename("next", "current", REPLACE_EXISTING);
      pool.delete("current/f");
    }
    assertThat(root.resolve("v1/f")).hasBinaryContent(bytes(1, BLOCK));
  }

  private void work(Pool pool) throws IOException {
    var random = new SplittableRandom(1);
    for (int step = 1; step <= 250; step++) {
      String name = "f" + random.nextInt(4);
      if (!name.equals("f0")) {
        // Left for the pool to close: with coarse file times, a close now drops the clean blocks.
        pool.open(name, WRITE, CREATE);
      }
      try (PoolFile file = pool.open(name, READ, WRITE, CREATE)) {
        int position = random.nextInt(1 << 20) & (random.nextBoolean() ? -1 : -BLOCK);
        file.write(ByteBuffer.wrap(bytes(step, 1 + random.nextInt(20 * BLOCK))), position);
        if (step % 40 == 0) {
          file.truncate(random.nextInt(1 << 20));
          file.force(false);
        }
      }
      if (step % 110 == 0) {
        pool.rename(name, "kept", REPLACE_EXISTING);
      } else if (step == 30) {
        pool.delete(name);
      }
      clock.advance(Duration.ofMillis(10));
    }
  }

  private Pool onDisk(Path directory, Map<String, ?> settings) throws IOException {
    return open(directory, settings, Environment.system());
  }

  private Pool simulated(Map<String, ?> settings) throws IOException {
    return open(root, settings, Environment.system().withStorage(disks -> machine));
  }

  private Pool open(Path directory, Map<String, ?> settings, Environment environment)
      throws IOException {
    var all = new HashMap<String, Object>(settings);
    all.put("zfs_arc_max", "64M");
    return PoolEngine.open(directory, all, environment.withScheduler(clock));
  }

  private void powerCut(Pool pool) {
    machine.cutPower();
    try {
      pool.close();
    } catch (IOException expected) {
      assertThat(machine.isDown()).isTrue();
    }
    machine.restart();
  }

  private static byte[] contents(Pool pool) throws IOException {
    try (PoolFile file = pool.open("table", READ)) {
      ByteBuffer all = ByteBuffer.allocate((int) file.size());
      file.read(all, 0);
      return all.array();
    }
  }

  private static List<String> names(Path directory) throws IOException {
    try (Stream<Path> files = Files.list(directory)) {
      return files.map(file -> file.getFileName().toString()).sorted().toList();
    }
  }

  private static byte[] bytes(long seed, int length) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }
}
