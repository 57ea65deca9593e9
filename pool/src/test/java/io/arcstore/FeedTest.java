package io.arcstore;

import static io.arcstore.Rig.BLOCK;
import static io.arcstore.Rig.K;
import static io.arcstore.Rig.M;
import static io.arcstore.Rig.overwrite;
import static io.arcstore.Rig.verify;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.Statistics.Source;
import io.arcstore.Tap.Point;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** ZFS's feed and its parameters, on the plain rotor. {@link AdmissionTest} has the default. */
class FeedTest {
  private static final long DAY_MILLIS = 86_400_000;

  @RegisterExtension
  final Rig rig = new Rig().withSsd("64M").set("arc_policy=classic l2arc_admission=all");

  private final Tap tap = new Tap(rig);
  private byte[] bytes;

  /** Reads a new file, with no time passing. The first feed comes a second later. */
  private PoolFile load(String settings, int length) throws IOException {
    bytes = rig.set(settings).create("a", length);
    PoolFile file = rig.file("a");
    verify(file, bytes);
    return file;
  }

  /** Returns whether a range is served with no read of the origin once RAM has lost it. */
  private boolean isOnL2(int from, int to) throws IOException {
    rig.tune("secondarycache=none");
    rig.restart();
    PoolFile file = rig.file("a");
    rig.awaitSweep();
    return rig.originReads(file, bytes, from, to) == 0;
  }

  @ParameterizedTest
  @CsvSource({"2, 256K, 128K, 384", "2, 256K, 0, 256", "5, 256K, 128K, 256", "5, 64K, 128K, 64"})
  void aFeedWritesItsBudgetWithTheBoostUntilEvictionStarts(
      int megabytes, String max, String boost, int kilobytes) throws IOException {
    load("l2arc_write_max=" + max + " l2arc_write_boost=" + boost, megabytes * M);
    assertThat(rig.stat("l2_write_bytes")).as("eviction itself writes nothing").isZero();
    rig.pass(1000);
    assertThat(rig.stat("l2_size")).isEqualTo((long) kilobytes * K);
  }

  @Test
  void aColdCacheIsFedFromItsHeads() throws IOException {
    load("l2arc_write_max=256K l2arc_write_boost=0", 2 * M);
    rig.pass(1000);
    assertThat(isOnL2(2 * M - 256 * K, 2 * M)).isTrue();
  }

  @Test
  void aWarmCacheIsFedFromItsEvictionEndAndWhatItOutranIsMissed() throws IOException {
    load("l2arc_write_max=256K", 6 * M);
    int evicted = (int) rig.stat("deleted") * BLOCK;
    assertThat(rig.stat("evict_l2_eligible")).isEqualTo(evicted);
    rig.pass(1000);
    assertThat(isOnL2(evicted + 8 * BLOCK, evicted + 256 * K)).isTrue();
  }

  @ParameterizedTest
  @CsvSource({"1, 200, 0, 4", "2, 200, 0, 2", "1, 200, 1, 16", "1, 500, 1, 7", "0, 400, 0, 10"})
  void feedsComeAtTheirInterval(int secs, int minMs, int again, int feeds) throws IOException {
    load(
        "l2arc_write_max=64K l2arc_write_boost=0 l2arc_feed_secs=%d l2arc_feed_min_ms=%d l2arc_feed_again=%d"
            .formatted(secs, minMs, again),
        2 * M);
    rig.pass(4000);
    assertThat(rig.stat("l2_size")).isEqualTo(feeds * 64L * K);
  }

  @Test
  void aShorterIntervalActsAtOnce() throws IOException {
    load("l2arc_feed_secs=3600", M);
    rig.pass(5000);
    assertThat(rig.stat("l2_size")).isZero();
    rig.tune("l2arc_feed_secs=1");
    rig.pass(1);
    assertThat(rig.stat("l2_size")).isEqualTo(M);
  }

  @Test
  void blocksGoInLargeBatchesAndSmallOnesArePacked() throws IOException {
    load("recordsize=512", 2 * M);
    rig.pass(1000);
    assertThat(tap.deviceWrites).startsWith(M, M);
    assertThat(rig.stat("l2_write_bytes")).isEqualTo(2 * M);
  }

  @ParameterizedTest
  @CsvSource({"0, 3000, 3584", "0, 3700, 4096", "1, 100, 4096", "0, 100, 512"})
  void lz4IsUsedWhereItSavesAnEighth(int nocompress, int noise, int stored) throws IOException {
    bytes = rig.create("a", Arrays.copyOf(Rig.random(noise + 200, 1), BLOCK));
    rig.feed(rig.set("l2arc_nocompress=" + nocompress).file("a"), bytes);
    assertThat(rig.stat("l2_asize")).isEqualTo(stored);
    assertThat(rig.stat("l2_size")).isEqualTo(BLOCK);
    assertThat(isOnL2(0, BLOCK)).isTrue();
  }

  /** MRU from its eviction end: 1M that is not to be fed, then 1M that is. */
  @ParameterizedTest
  @CsvSource({"2, 100, 0", "8, 100, 1", "0, 100, 1", "3, 100, 0", "3, 200, 1"})
  void theHeadroomLimitsHowFarTheFeedLooks(int headroom, int boost, int fed) throws IOException {
    rig.set("secondarycache[skip]=none l2arc_write_max=256K l2arc_feed_again=0");
    rig.set("l2arc_headroom=" + headroom + " l2arc_headroom_boost=" + boost);
    byte[] skip = rig.create("skip", 5 * M);
    byte[] zeros = rig.create("zeros", new byte[256 * K]);
    bytes = rig.create("a", 2560 * K);
    verify(rig.file("skip"), skip);
    verify(rig.file("a"), bytes);
    PoolFile compressible = rig.file("zeros");
    verify(compressible, zeros);
    rig.pass(100);
    verify(compressible, zeros); // on MFU, so it takes the first feed
    rig.pass(2000);
    assertThat(rig.stat("l2_mru_asize")).isEqualTo(fed * 256L * K);
  }

  @Test
  void aTailOfBlocksThatAreOnTheDeviceDoesNotStarveTheFeed() throws IOException {
    PoolFile file = load("l2arc_write_max=64K l2arc_headroom=1", 5 * M);
    rig.pass(30_000);
    long before = rig.stat("l2_size");
    verify(file, bytes, 0, 64 * K);
    rig.pass(1000);
    assertThat(rig.stat("l2_size") - before).isEqualTo(64 * K);
  }

  @Test
  void everyBlockArrivesOneLargerThanTheBudgetTooAndThenWritesStop() throws IOException {
    rig.set("recordsize[big]=1M").create("big", M);
    Rig.read(rig.file("big"), 0, 1);
    load("l2arc_headroom=0 l2arc_write_max=256K l2arc_write_boost=0 l2arc_feed_again=0", 2 * M);
    rig.pass((8 + 1) * 1000);
    assertThat(rig.stat("l2_size")).isEqualTo(3 * M);
    int writes = tap.deviceWrites.size();
    rig.pass(60_000);
    assertThat(tap.deviceWrites).hasSize(writes);
  }

  @Test
  void aTrickleOfMissesCostsATrickleOfWrites() throws IOException {
    PoolFile file = load("cache_size=2M", 5 * M);
    rig.pass(30_000);
    long written = rig.stat("l2_write_bytes");
    for (int block = 0; block < 20; block++) {
      verify(file, bytes, block * BLOCK, (block + 1) * BLOCK);
      rig.pass(1000);
    }
    assertThat(rig.stat("l2_write_bytes") - written).isLessThanOrEqualTo(3 * 20 * BLOCK);
  }

  @Test
  void anIdleCacheStopsWritingToADeviceSmallerThanItself() throws IOException {
    load("cache_size=1M", 5 * M);
    rig.pass(30_000);
    long written = rig.stat("l2_write_bytes");
    rig.pass(60_000);
    assertThat(rig.stat("l2_write_bytes")).isEqualTo(written).isLessThan(8 * M);
  }

  @ParameterizedTest
  @CsvSource({
    "l2arc_mfuonly=0, 3, 12",
    "l2arc_mfuonly=1, 1, 4",
    "l2arc_mfuonly=2, 1, 12",
    "secondarycache=metadata, 0, 12",
    "secondarycache=none, 0, 0"
  })
  void eligibilityGoesByListAndClass(String setting, int data, int metadata) throws IOException {
    rig.create("m", 12 * BLOCK);
    PoolFile file = load("metadata_files=m " + setting, 3 * BLOCK);
    PoolFile meta = rig.file("m");
    Rig.read(meta, 0, 12 * BLOCK);
    rig.pass(100);
    Rig.read(file, 0, BLOCK);
    Rig.read(meta, 0, 4 * BLOCK);
    rig.pass(2000);
    assertThat(rig.stat("l2_bufc_data_asize")).isEqualTo((long) data * BLOCK);
    assertThat(rig.stat("l2_bufc_metadata_asize")).isEqualTo((long) metadata * BLOCK);
    rig.tune("l2arc_mfuonly=0 secondarycache=all");
    rig.pass(2000);
    assertThat(rig.stat("l2_size")).isEqualTo(15 * BLOCK);
  }

  @ParameterizedTest
  @CsvSource({"0, 1", "1, 0"})
  void norwSendsReadsPastADeviceThatIsBeingWritten(int norw, int l2Hits) throws IOException {
    bytes = rig.set("l2arc_norw=" + norw).create("a", 2 * BLOCK);
    PoolFile file = rig.file("a");
    file.warm(0, BLOCK);
    verify(file, bytes, BLOCK, 2 * BLOCK);
    tap.once(Point.BEFORE_DEVICE_WRITE, () -> verify(file, bytes, 0, BLOCK));
    rig.pass(1000);
    assertThat(rig.stat("l2_hits")).isEqualTo(l2Hits);
    assertThat(rig.stat("l2_rw_clash")).isEqualTo(1 - l2Hits);
  }

  @Test
  void neighboursThatWereFedTogetherComeBackInOneRead() throws IOException {
    overwrite(load("", 20 * BLOCK + 100), bytes, 0, 1);
    List<Source> sources = new ArrayList<>();
    rig.surroundings = e -> e.withMissListener(sources::add);
    rig.restart();
    tap.deviceReads.clear();
    PoolFile file = rig.file("a");
    rig.tune("secondarycache=none");
    overwrite(file, bytes, 10 * BLOCK, 1);
    assertThat(Rig.read(file, 0, bytes.length)).isEqualTo(bytes);
    assertThat(tap.deviceReads).containsExactly(10 * BLOCK, 10 * BLOCK);
    assertThat(rig.stat("l2_hits")).isEqualTo(20);
    assertThat(sources).filteredOn(Source.L2ARC::equals).hasSize(20);
  }

  @Test
  void aWriteDropsACopyThatIsBeingWritten() throws IOException {
    PoolFile file = load("", 4 * BLOCK);
    tap.once(Point.BEFORE_DEVICE_WRITE, () -> overwrite(file, bytes, BLOCK, 10));
    rig.pass(1000);
    assertThat(rig.stat("l2_size")).isEqualTo(3 * BLOCK);
    assertThat(isOnL2(0, 4 * BLOCK)).isFalse();
  }

  @Test
  void aWriteDropsACopyThatIsBeingRead() throws IOException {
    bytes = rig.create("a", BLOCK);
    PoolFile file = rig.file("a");
    file.warm(0, BLOCK);
    tap.once(Point.BEFORE_DEVICE_READ, () -> overwrite(file, bytes, 5, 10));
    assertThat(Rig.read(file, 0, BLOCK)).isEqualTo(bytes);
    assertThat(tap.hasFired()).isTrue();
    verify(file, bytes);
  }

  @Test
  void aCopyThatTheRotorOverwritesUnderAReaderIsAMissAndNoDamage() throws IOException {
    bytes = rig.set("cache_size=1M").create("a", BLOCK);
    rig.create("b", 2 * M);
    PoolFile file = rig.file("a");
    PoolFile other = rig.file("b");
    file.warm(0, BLOCK);
    tap.once(
        Point.BEFORE_DEVICE_READ,
        () -> assertThat(other.warm(0, M) + other.warm(M, M)).isGreaterThan(M));
    verify(file, bytes);
    assertThat(rig.stat("l2_hits")).isZero();
    assertThat(rig.stat("l2_evict_reading")).isOne();
    assertThat(rig.stat("l2_cksum_bad")).isZero();
  }

  @Test
  void oddSizesOverTwentyLapsNeverOverlap() throws IOException {
    rig.set("cache_size=4M recordsize=1M zfs_arc_max=8M").open();
    int[] sizes = {1, 511, 513, 4095, 4097, M};
    for (int round = 0; rig.stat("l2_write_bytes") < 80L * M; round++) {
      for (int size : sizes) {
        byte[] content = rig.create(size + "." + round % 2, Rig.random(size, round));
        try (PoolFile file = rig.file(size + "." + round % 2)) {
          assertThat(file.warm(0, size)).isEqualTo(size);
          assertThat(rig.originReads(file, content)).isZero();
        }
      }
      rig.pool.checkInvariants();
    }
    assertThat(rig.stat("l2_cksum_bad")).isZero();
  }

  @ParameterizedTest
  @CsvSource({"1", "2", "4"})
  void aDeviceOfAFewBudgetsIsMostlyUsable(int megabytes) throws IOException {
    bytes = rig.set("l2arc_write_max=1M cache_size=" + megabytes + "M").create("a", 8 * M);
    rig.feed(rig.file("a"), bytes);
    assertThat(rig.stat("l2_asize")).isGreaterThan(megabytes * (long) M * 4 / 5);
    assertThat(rig.stat("l2_padding_bytes")).isZero();
  }

  @Test
  void theWearBudgetStartsAfterTheFirstLap() throws IOException {
    bytes = rig.set("cache_size=2M l2arc_dwpd_limit=50").create("a", 8 * M);
    PoolFile file = rig.file("a");
    rig.feed(file, bytes);
    long capacity = rig.stat("l2_capacity");
    assertThat(rig.stat("l2_write_bytes")).isBetween(capacity, capacity + BLOCK);
    rig.clock.sleepUninterruptibly(10 * DAY_MILLIS * 1_000_000);
    rig.feed(file, bytes);
    assertThat(rig.stat("l2_write_bytes"))
        .isBetween(capacity * 3 / 2, capacity * 3 / 2 + 3 * BLOCK);
    rig.tune("l2arc_dwpd_limit=0");
    rig.feed(file, bytes);
    assertThat(rig.stat("l2_write_bytes")).isGreaterThan(4 * capacity);
  }

  @Test
  void devicesAreFedInTurnAndComeAndGo() throws IOException {
    Path second = Path.of("/ssd/second");
    PoolFile file = load("l2arc_write_max=512K l2arc_write_boost=0", 2 * M);
    rig.pool.addCacheDevice(second, "16M");
    rig.pass(5000);
    assertThat(rig.pool.cacheDevices()).extracting(CacheDevice::allocated).containsOnly((long) M);

    rig.tune("secondarycache=none");
    rig.pool.removeCacheDevice(second);
    assertThat(rig.stat("l2_size")).isEqualTo(M);
    rig.pool.addCacheDevice(second, "16M");
    rig.pass(100);
    assertThat(rig.stat("l2_size")).isEqualTo(2 * M);

    rig.pool.removeCacheDevice(second);
    overwrite(file, bytes, 0, 2 * M);
    rig.pool.addCacheDevice(second, "16M");
    rig.pass(100);
    assertThat(rig.stat("l2_size")).isZero();
  }

  @Test
  void warmingReadsInSequenceLeavesRamAloneAndStopsWhenTheDeviceIsFull() throws IOException {
    bytes = rig.set("cache_size=8M").create("a", 12 * M);
    PoolFile file = rig.file("a");
    assertThat(file.warm(0, 3 * M)).isEqualTo(3 * M);
    assertThat(rig.stat("origin_reads")).isEqualTo(3);
    assertThat(file.warm(0, 3 * M)).isZero();
    assertThat(rig.stat("data_size")).isZero();
    assertThat(file.warm(3 * M, Long.MAX_VALUE)).isEqualTo(7 * M);
    assertThat(rig.originReads(file, bytes, 3 * M, 10 * M)).isZero();
  }

  @Test
  void theIndexTakesUnder24BytesABlockAndIsOnTheBill() throws IOException {
    rig.set("recordsize=512 zfs_arc_max=16M cache_size=32M").create("a", new byte[40 * M]);
    long before = rig.open().statistics().get("size");
    rig.file("a").warm(0, Long.MAX_VALUE);
    assertThat(rig.stat("l2_blocks")).isGreaterThan(60_000);
    assertThat(rig.stat("l2_hdr_size")).isLessThan(24 * rig.stat("l2_blocks"));
    assertThat(rig.stat("size") - before).isGreaterThan(20 * rig.stat("l2_blocks"));
  }

  @Test
  void theIndexStaysWithinItsShareWhenFedRebuiltAndShrunk() throws IOException {
    bytes = rig.set("recordsize=512 zfs_arc_max=16M l2arc_meta_percent=4").create("a", 20 * M);
    rig.feed(rig.file("a"), bytes);
    assertThat(rig.stat("l2_hdr_size")).isBetween(16L * M * 3 / 100, 16L * M * 4 / 100);
    assertThat(rig.stat("l2_index_capped")).isOne();

    rig.set("zfs_arc_max=8M").restart();
    assertThat(rig.stat("l2_hdr_size")).isBetween(8L * M * 3 / 100, 8L * M * 4 / 100);
    assertThat(rig.originReads(rig.file("a"), bytes, 19 * M, 20 * M))
        .as("the newest stay")
        .isZero();

    rig.tune("zfs_arc_max=4M");
    assertThat(rig.stat("l2_hdr_size")).isBetween(4L * M * 2 / 100, 4L * M * 4 / 100);
    assertThat(rig.stat("size")).isLessThanOrEqualTo(4 * M);
  }
}
