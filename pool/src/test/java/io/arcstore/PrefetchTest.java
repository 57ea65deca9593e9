package io.arcstore;

import static io.arcstore.Rig.BLOCK;
import static io.arcstore.Rig.K;
import static io.arcstore.Rig.M;
import static io.arcstore.Rig.verify;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PrefetchTest {
  @RegisterExtension final Rig rig = new Rig().set("zfs_prefetch_disable=0 zfs_arc_max=32M");
  private byte[] bytes;

  @BeforeEach
  void makeFile() {
    bytes = rig.create("a", 8 * M);
  }

  private PoolFile open(String settings) throws IOException {
    return rig.set(settings).file("a");
  }

  /** Reads blocks in order, letting read-ahead finish after each. */
  private void scan(PoolFile file, byte[] expected, int first, int end) throws IOException {
    for (int block = first; block < end; block++) {
      verify(file, expected, block * BLOCK, (block + 1) * BLOCK);
      rig.clock.runDue();
    }
  }

  private void scan(PoolFile file, int first, int end) throws IOException {
    scan(file, bytes, first, end);
  }

  private long prefetched() {
    return rig.stat("prefetch_data_misses");
  }

  @Test
  void aSequentialReaderMissesTwiceAndThenIsServedByLargeReads() throws IOException {
    scan(open(""), 0, 2048);
    assertThat(rig.stat("demand_data_misses")).isEqualTo(2);
    assertThat(rig.stat("origin_reads")).isLessThan(25);
    assertThat(rig.stat("origin_read_bytes")).isEqualTo(8 * M);
    assertThat(rig.stat("mfu_size")).isZero();
  }

  @Test
  void randomReadsStartAlmostNone() throws IOException {
    PoolFile file = open("zfs_arc_max=4M");
    var random = new SplittableRandom(1);
    for (int i = 0; i < 5000; i++) {
      int block = random.nextInt(2048);
      scan(file, block, block + 1);
    }
    assertThat(rig.stat("zfetch_io_issued")).isLessThan(rig.stat("demand_data_misses") / 25);
  }

  @ParameterizedTest
  @CsvSource({
    "zfs_prefetch_disable=1, 0, 0",
    "zfetch_max_distance=0, 0, 0",
    "zfetch_array_rd_sz=2K, 0, 0",
    "zfetch_max_distance=64K, 8, 16",
    "zfetch_min_distance=256K, 32, 64",
    "zfetch_min_distance=2M, 256, 512"
  })
  void theWindowFollowsItsSettings(String setting, long least, long most) throws IOException {
    scan(open(setting), 0, 100);
    assertThat(rig.stat("misses") - 100).isBetween(least, most);
  }

  @ParameterizedTest
  @CsvSource({"8, 1, 0, true", "1, 1, 0, false", "1, 1, 1500, true", "1, 5, 1500, false"})
  void aNewStreamNeedsAFreeOrAnIdlePlace(int streams, int reap, int idle, boolean followed)
      throws IOException {
    PoolFile file =
        open(
            "zfetch_max_sec_reap=60 zfetch_max_streams="
                + streams
                + " zfetch_min_sec_reap="
                + reap);
    scan(file, 0, 3);
    long before = prefetched();
    rig.pass(idle);
    scan(file, 1000, 1003);
    assertThat(prefetched() > before).isEqualTo(followed);
  }

  @ParameterizedTest
  @CsvSource({"2, 0", "10, 1"})
  void anIdleStreamIsForgotten(int reap, int hits) throws IOException {
    PoolFile file = open("zfetch_max_sec_reap=" + reap);
    scan(file, 0, 1);
    rig.pass(5000);
    scan(file, 1, 2);
    assertThat(prefetched()).isEqualTo(2L * hits);
  }

  @ParameterizedTest
  @CsvSource({"16M, true", "0, false"})
  void aStreamSurvivesSkippedBlocks(String reorder, boolean survives) throws IOException {
    PoolFile file = open("zfetch_min_distance=128K zfetch_max_reorder=" + reorder);
    scan(file, 0, 10);
    for (int block = 11; block < 400; block += 2) {
      scan(file, block, block + 1);
    }
    assertThat(rig.stat("demand_data_misses") == 2).isEqualTo(survives);
  }

  @Test
  void anExplicitPrefetchRunsInTheBackgroundUpToItsCap() throws IOException {
    PoolFile file = open("zfs_prefetch_disable=1 dmu_prefetch_max=2M");
    file.prefetch(M, Long.MAX_VALUE);
    assertThat(rig.stat("origin_reads")).isZero();
    rig.clock.runDue();
    assertThat(rig.stat("data_size")).isEqualTo(2 * M);
    assertThat(rig.originReads(file, bytes, M, 3 * M)).isZero();
  }

  @Test
  void anAsynchronousReadCompletesWithItsBytesOrItsFailure() throws IOException {
    PoolFile file = open("");
    ByteBuffer target = ByteBuffer.allocate(10 * K);
    var read = file.readAsync(target, 1000);
    assertThat(read).isNotDone();
    rig.clock.runDue();
    assertThat(read).isCompletedWithValue(10 * K);
    assertThat(target.flip()).isEqualTo(ByteBuffer.wrap(bytes, 1000, 10 * K));

    rig.disks.failAt(rig.disks.ioCount(), true);
    var failed = file.readAsync(target, 4 * M);
    rig.clock.runDue();
    assertThat(failed).isCompletedExceptionally();
  }

  @ParameterizedTest
  @CsvSource({"0, 0", "1, 0", "0, 1"})
  void aHotSetSurvivesAScanOfTenTimesTheCache(int disabled, int millisPerBlock) throws IOException {
    PoolFile hot = open("zfs_arc_max=4M zfs_prefetch_disable=" + disabled);
    int hotBlocks = 4 * M / BLOCK * 40 / 100;
    scan(hot, 0, hotBlocks);
    rig.pass(100);
    scan(hot, 0, hotBlocks);

    byte[] large = rig.create("large", new byte[40 * M]);
    PoolFile scanned = rig.file("large");
    for (int block = 0; block < large.length / BLOCK; block++) {
      scan(scanned, large, block, block + 1);
      rig.clock.sleepUninterruptibly(millisPerBlock * 1_000_000L);
    }
    assertThat(prefetched() > 10_000).isEqualTo(disabled == 0);
    assertThat(rig.originReads(hot, bytes, 0, hotBlocks * BLOCK)).isZero();
  }

  @ParameterizedTest
  @CsvSource({"0", "1"})
  void whatAScanPutOnTheL2ServesTheNextScan(int noprefetch) throws IOException {
    PoolFile file =
        rig.withSsd("32M")
            .set("arc_policy=classic zfs_arc_max=4M l2arc_noprefetch=" + noprefetch)
            .file("a");
    for (int block = 0; block < 2048; block += 128) {
      scan(file, block, block + 128);
      rig.pass(1000);
    }
    long missing = 8 * M - rig.stat("l2_size");
    long before = rig.stat("origin_read_bytes");
    scan(file, 0, 2048);
    assertThat(rig.stat("origin_read_bytes") - before).isLessThanOrEqualTo(missing);
    assertThat(rig.stat("l2_hits")).isGreaterThan(1000);
  }

  @ParameterizedTest
  @CsvSource({"0, 1", "1, 0"})
  void noprefetchKeepsUnreadBlocksOffTheL2(int noprefetch, int megabytes) throws IOException {
    rig.withSsd("32M").set("l2arc_noprefetch=" + noprefetch).file("a").prefetch(0, M);
    rig.pass(3000);
    assertThat(rig.stat("l2_prefetch_asize")).isEqualTo((long) megabytes * M);
  }
}
