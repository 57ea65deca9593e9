package io.arcstore;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.simulation.ExternalProcess;
import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.UnaryOperator;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.SimpleFormatter;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * A pool on simulated disks and a stepped clock. After each test it checks the pool's invariants,
 * that no pin is left, and that no background step failed unexpectedly.
 */
final class Rig implements BeforeEachCallback, AfterEachCallback {
  static final int K = 1 << 10;
  static final int M = 1 << 20;
  static final int BLOCK = 4 * K;
  static final Path ROOT = Path.of("/origin");
  static final Path SSD = Path.of("/ssd/l2arc");
  private static final Logger LOG = Logger.getLogger("io.arcstore");

  final SimulatedStorage disks = new SimulatedStorage(1);
  final ExternalProcess outside = disks.outside(ROOT);
  final List<LogRecord> log = new CopyOnWriteArrayList<>();
  final Map<String, Object> settings = new LinkedHashMap<>();
  SteppedScheduler clock = new SteppedScheduler();
  UnaryOperator<Storage> wrapper = UnaryOperator.identity();
  UnaryOperator<Environment> surroundings = UnaryOperator.identity();
  volatile long availableMemory = 1L << 40;
  Path root = ROOT;
  PoolEngine pool;

  private final Handler handler =
      new Handler() {
        @Override
        public void publish(LogRecord record) {
          log.add(record);
        }

        @Override
        public void flush() {}

        @Override
        public void close() {}
      };

  Rig() {
    set("zfs_arc_max=4M recordsize=4K zfs_prefetch_disable=1 l2arc_fill=0");
  }

  static Map<String, Object> pairs(String text) {
    Map<String, Object> pairs = new LinkedHashMap<>();
    for (String pair : text.split(" ")) {
      if (!pair.isEmpty()) {
        pairs.put(pair.substring(0, pair.indexOf('=')), pair.substring(pair.indexOf('=') + 1));
      }
    }
    return pairs;
  }

  static byte[] random(int length, long seed) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }

  Rig set(String text) {
    settings.putAll(pairs(text));
    return this;
  }

  Rig withSsd(String size) {
    return set("cache_device=" + SSD + " cache_size=" + size);
  }

  /** Makes a file of random bytes behind the pool's back. */
  byte[] create(String name, int length) {
    return create(name, random(length, name.hashCode()));
  }

  byte[] create(String name, byte[] bytes) {
    outside.write(name, 0, bytes);
    disks.sync();
    return bytes;
  }

  PoolEngine open() throws IOException {
    Environment environment =
        Environment.system()
            .withScheduler(clock)
            .withStorage(real -> wrapper.apply(disks))
            .withAvailableMemory(() -> availableMemory);
    pool = PoolEngine.open(root, settings, surroundings.apply(environment));
    return pool;
  }

  /** Opens a file for reading and writing, and the pool first if need be. */
  PoolFile file(String name) throws IOException {
    return (pool == null || !pool.isOpen() ? open() : pool).open(name, READ, WRITE);
  }

  void close() throws IOException {
    pool.checkInvariants();
    pool.close();
  }

  /** Closes and opens the pool, and lets the rebuild end. */
  void restart() throws IOException {
    close();
    reopen();
  }

  void reopen() throws IOException {
    open();
    pass(100);
    assertThat(stat("l2_rebuild_active")).isZero();
  }

  /** Lets the rebuild and the sweep of the open files end, and returns the sweep's origin reads. */
  long awaitSweep() {
    long before = stat("origin_reads");
    for (int i = 0; i < 1000 && stat("l2_rebuild_active") != 0; i++) {
      pass(10);
    }
    assertThat(stat("l2_rebuild_active")).isZero();
    return stat("origin_reads") - before;
  }

  /** Ends the pool as kill -9 or a power cut would, and leaves the machine ready for another. */
  void crash(boolean power) {
    pool.checkInvariants();
    if (power) {
      disks.cutPower();
    } else {
      disks.kill();
    }
    try {
      pool.close(); // frees its memory; none of its I/O reaches the disks
    } catch (IOException expected) {
      assertThat(disks.isDown()).isTrue();
    }
    disks.restart();
    log.clear();
  }

  void tune(String text) {
    pool.tune(pairs(text));
  }

  long stat(String name) {
    return pool.statistics().get(name);
  }

  void pass(long millis) {
    clock.advance(Duration.ofMillis(millis));
  }

  static byte[] read(PoolFile file, long position, int length) throws IOException {
    ByteBuffer buffer = ByteBuffer.allocate(length);
    file.read(buffer, position);
    return Arrays.copyOf(buffer.array(), buffer.position());
  }

  /**
   * Reads a range block by block, and checks it against {@code expected}, which is all the file.
   */
  static void verify(PoolFile file, byte[] expected, int from, int to) throws IOException {
    int step = file.recordSize();
    for (int at = from; at < to; at += step) {
      byte[] wanted = Arrays.copyOfRange(expected, at, Math.min(expected.length, at + step));
      if (!Arrays.equals(read(file, at, step), wanted)) {
        throw new AssertionError("wrong bytes at " + at);
      }
    }
  }

  static void verify(PoolFile file, byte[] expected) throws IOException {
    assertThat(file.size()).isEqualTo(expected.length);
    verify(file, expected, 0, expected.length);
  }

  /** Writes new random bytes to the file and to {@code expected}. */
  static void overwrite(PoolFile file, byte[] expected, int position, int length)
      throws IOException {
    byte[] bytes =
        random(length, Arrays.hashCode(Arrays.copyOfRange(expected, position, position + length)));
    file.write(ByteBuffer.wrap(bytes), position);
    System.arraycopy(bytes, 0, expected, position, length);
  }

  /** Verifies a range, and returns how many reads of the origin that took. */
  long originReads(PoolFile file, byte[] expected, int from, int to) throws IOException {
    long before = stat("origin_reads");
    verify(file, expected, from, to);
    return stat("origin_reads") - before;
  }

  long originReads(PoolFile file, byte[] expected) throws IOException {
    assertThat(file.size()).isEqualTo(expected.length);
    return originReads(file, expected, 0, expected.length);
  }

  /** Reads a file slowly enough for the feed to copy all of it. */
  void feed(PoolFile file, byte[] expected) throws IOException {
    for (int at = 0; at < expected.length; at += M) {
      verify(file, expected, at, Math.min(expected.length, at + M));
      pass(2000);
    }
  }

  List<String> warnings() {
    List<String> warnings = new ArrayList<>();
    for (LogRecord record : log) {
      if (record.getLevel().equals(Level.WARNING)) {
        warnings.add(new SimpleFormatter().formatMessage(record));
      }
    }
    return warnings;
  }

  @Override
  public void beforeEach(ExtensionContext context) {
    LOG.setUseParentHandlers(false);
    LOG.addHandler(handler);
  }

  @Override
  public void afterEach(ExtensionContext context) throws IOException {
    try {
      if (pool != null && pool.isOpen()) {
        disks.heal();
        assertThat(stat("pinned_size")).as("pins left").isZero();
        close();
      }
      for (LogRecord record : log) {
        if (record.getLevel().equals(Level.SEVERE)) {
          throw new AssertionError(record.getMessage(), record.getThrown());
        }
      }
    } finally {
      LOG.removeHandler(handler);
      LOG.setUseParentHandlers(true);
    }
  }
}
