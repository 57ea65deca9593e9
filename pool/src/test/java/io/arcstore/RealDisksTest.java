package io.arcstore;

import static io.arcstore.Rig.BLOCK;
import static io.arcstore.Rig.M;
import static io.arcstore.Rig.verify;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.arcstore.CacheDevice.State;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.tunables.internal.time.SystemScheduler;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.FutureTask;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What only real files, threads and processes can show. */
class RealDisksTest {
  @TempDir Path folder;
  private final byte[] bytes = Rig.random(8 * M, 1);
  private Path origin;
  private Path device;

  @BeforeEach
  void makeOrigin() throws IOException {
    origin = Files.createDirectory(folder.resolve("origin"));
    device = folder.resolve("l2arc");
    Files.write(origin.resolve("a"), bytes);
  }

  private Pool.Builder builder() {
    return Pool.builder(origin).arcMax("4M").cacheDevice(device, "16M").set("recordsize", BLOCK);
  }

  private static Pool stepped(Path origin, SteppedScheduler clock) throws IOException {
    Map<String, Object> settings =
        Rig.pairs("zfs_arc_max=4M cache_size=16M recordsize=4K zfs_prefetch_disable=1");
    settings.put("cache_device", origin.resolveSibling("l2arc"));
    settings.put("l2arc_fill", 0);
    Pool pool = PoolEngine.open(origin, settings, Environment.system().withScheduler(clock));
    clock.advance(Duration.ofMillis(100));
    return pool;
  }

  private long coldBlocks() throws IOException {
    var clock = new SteppedScheduler();
    try (Pool pool = stepped(origin, clock)) {
      PoolFile file = pool.open("a");
      clock.advance(Duration.ofMillis(100));
      long swept = pool.statistics().get("origin_reads");
      assertThat(swept).isLessThanOrEqualTo(1);
      verify(file, Files.readAllBytes(origin.resolve("a")));
      return pool.statistics().get("origin_reads") - swept;
    }
  }

  @Test
  void aCleanRestartIsWarmUntilABackupIsCopiedOverTheFile() throws IOException {
    try (Pool pool = builder().open()) {
      pool.open("a").warm(0, Long.MAX_VALUE);
    }
    assertThat(coldBlocks()).isZero();
    FileTime modified = Files.getLastModifiedTime(origin.resolve("a"));
    Files.write(origin.resolve("a"), Rig.random(8 * M, 2), WRITE);
    Files.setLastModifiedTime(origin.resolve("a"), modified);
    assertThat(coldBlocks()).isEqualTo(8 * M / BLOCK);
  }

  @Test
  void aKilledWriterComesBackWarmButForWhatItWrote() throws Exception {
    String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
    Process child =
        new ProcessBuilder(
                java,
                "-cp",
                System.getProperty("java.class.path"),
                Writer.class.getName(),
                origin.toString())
            .redirectErrorStream(true)
            .start();
    try (BufferedReader said = child.inputReader(UTF_8)) {
      assertThat(said.readLine()).isEqualTo("written");
      try (Pool second = builder().open()) {
        assertThat(second.cacheDevices().get(0).detail()).contains("in use");
      }
    } finally {
      assertThat(child.destroyForcibly().waitFor(60, TimeUnit.SECONDS)).isTrue();
    }
    assertThat(coldBlocks()).isEqualTo(100);
  }

  /** Warms the file, overwrites a little of it, and waits to be killed. */
  static final class Writer {
    public static void main(String[] args) throws IOException {
      var clock = new SteppedScheduler();
      PoolFile file = stepped(Path.of(args[0]), clock).open("a", READ, WRITE);
      file.warm(0, Long.MAX_VALUE);
      for (int i = 0; i < 100; i++) {
        file.write(ByteBuffer.wrap(Rig.random(100, i)), i * 3L * BLOCK);
      }
      // A file system with a coarse clock needs it to tick, and that is real time.
      new SystemScheduler().sleepUninterruptibly(50_000_000);
      clock.advance(Duration.ofMillis(500));
      System.out.println("written");
      System.exit(System.in.read());
    }
  }

  @Test
  void theDeviceIsPrivateAndHasOneUser() throws IOException {
    try (Pool first = builder().open();
        Pool second = builder().open()) {
      assertThat(Files.getPosixFilePermissions(device))
          .isEqualTo(PosixFilePermissions.fromString("rw-------"));
      assertThat(first.cacheDevices().get(0).state()).isEqualTo(State.ONLINE);
      assertThat(second.cacheDevices().get(0).state()).isEqualTo(State.UNAVAILABLE);
    }
  }

  @Test
  void someoneElsesFileIsOverwrittenOnlyWhenAskedFor() throws IOException {
    Files.writeString(device, "my thesis");
    try (Pool pool = builder().open()) {
      assertThat(pool.cacheDevices().get(0).detail()).contains("cache_device_overwrite");
      assertThatThrownBy(() -> pool.addCacheDevice(device, "16M"))
          .hasMessageContaining("not empty");
      verify(pool.open("a"), bytes, 0, M);
    }
    assertThat(device).hasContent("my thesis");
    try (Pool pool = builder().set("cache_device_overwrite", true).open()) {
      assertThat(pool.cacheDevices().get(0).state()).isEqualTo(State.ONLINE);
    }
  }

  @Test
  void aMissingFolderLeavesTheDeviceUnavailable() throws IOException {
    try (Pool pool = Pool.builder(origin).cacheDevice(folder.resolve("no/l2"), "16M").open()) {
      assertThat(pool.cacheDevices().get(0).state()).isEqualTo(CacheDevice.State.UNAVAILABLE);
      assertThat(pool.cacheDevices().get(0).detail()).contains("folder does not exist");
      verify(pool.open("a"), bytes);
    }
  }

  @Test
  void anImpossibleSizeFailsTheOpenNamingTheKey() {
    for (String size : List.of("4K", "900T")) {
      assertThatThrownBy(() -> Pool.builder(origin).cacheDevice(device, size).open())
          .hasMessageContaining("cache_size");
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void interruptsCloseNothingAndStaySet(boolean virtual) throws Exception {
    assumeTrue(!virtual || Runtime.version().feature() >= 21, "needs virtual threads");
    ThreadFactory threads = virtual ? virtualThreads() : Thread::new;
    try (Pool pool = builder().open();
        PoolFile file = pool.open("a", READ, WRITE)) {
      file.warm(0, 6 * M);
      var victim =
          new FutureTask<>(
              () -> {
                Thread.currentThread().interrupt();
                verify(file, bytes);
                file.write(ByteBuffer.wrap(bytes, 0, BLOCK), 0);
                file.force(true);
                return Thread.currentThread().isInterrupted();
              });
      Thread thread = threads.newThread(victim);
      thread.start();
      for (int at = 0; !victim.isDone(); at = (at + 9 * BLOCK) % bytes.length) {
        thread.interrupt();
        verify(file, bytes, at, at + BLOCK);
      }
      assertThat(victim.get()).isTrue();
      long before = pool.statistics().get("l2_hits");
      verify(file, bytes);
      assertThat(pool.statistics().get("l2_hits")).isGreaterThan(before);
      assertThat(pool.statistics().get("l2_io_error")).isZero();
    }
  }

  @Test
  void threadsAreNamedDaemonsThatEndAtCloseEvenOnAnInterruptedThread() throws Exception {
    Set<Thread> before = Thread.getAllStackTraces().keySet();
    List<Thread> ours;
    Thread.currentThread().interrupt();
    try (Pool pool = builder().open();
        PoolFile file = pool.open("a")) {
      verify(file, bytes);
      assertThat(file.readAsync(ByteBuffer.allocate(1), 0).join()).isOne();
      ours = new ArrayList<>(Thread.getAllStackTraces().keySet());
      ours.removeAll(before);
    }
    assertThat(Thread.interrupted()).isTrue();
    assertThat(ours)
        .hasSizeGreaterThan(4)
        .allMatch(t -> t.isDaemon() && t.getName().startsWith("arcstore-") && !t.isAlive());
  }

  @Test
  void aPoolRecordsItsOwnTrace() throws IOException {
    Path trace = folder.resolve("trace.csv");
    try (Pool pool = builder().set("trace_file", trace).open();
        PoolFile file = pool.open("a", READ, WRITE)) {
      Rig.read(file, 100, 50);
      Rig.read(file, 100, 50);
      file.write(ByteBuffer.allocate(7), 9000);
    }
    assertThat(Files.readAllLines(trace))
        .map(line -> line.replaceFirst("^\\d+,", ""))
        .containsExactly(
            "arcstore,1,Read,100,50,0", "arcstore,1,Read,100,50,0", "arcstore,1,Write,9000,7,0");
  }

  private static ThreadFactory virtualThreads() throws ReflectiveOperationException {
    Object builder = Thread.class.getMethod("ofVirtual").invoke(null);
    return (ThreadFactory)
        Class.forName("java.lang.Thread$Builder").getMethod("factory").invoke(builder);
  }
}
