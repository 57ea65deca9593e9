package io.arcstore;

import static io.arcstore.Rig.BLOCK;
import static io.arcstore.Rig.K;
import static io.arcstore.Rig.M;
import static io.arcstore.Rig.overwrite;
import static io.arcstore.Rig.verify;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.Statistics.Source;
import io.arcstore.Tap.Point;
import io.arcstore.arc.CacheFullException;
import io.arcstore.arc.EditedBlock;
import io.arcstore.arc.PinnedBlock;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.NonWritableChannelException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FilesTest {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void recordSizeGoesByPatternAndATailBlockIsShort() throws IOException {
    rig.set("recordsize=16K recordsize[*.idx]=512");
    byte[] table = rig.create("table", 16 * K + 700);
    rig.create("a.idx", 2 * K);
    try (PinnedBlock tail = rig.file("table").pin(16 * K + 699);
        PinnedBlock small = rig.file("a.idx").pin(600)) {
      assertThat(tail.buffer()).isEqualTo(ByteBuffer.wrap(table, 16 * K, 700));
      assertThat(small.length()).isEqualTo(512);
      assertThat(rig.stat("data_size")).isEqualTo(1024 + 512);
    }
    assertThatThrownBy(() -> rig.file("table").pin(16 * K + 700)).isInstanceOf(EOFException.class);
  }

  @Test
  void whatIsWrittenIsInTheOriginAndInRam() throws IOException {
    PoolFile file = rig.open().open("new", READ, WRITE, CREATE);
    byte[] bytes = Rig.random(10 * BLOCK + 5, 1);
    for (int at = 0; at < bytes.length; at += 1000) {
      file.append(ByteBuffer.wrap(bytes, at, Math.min(1000, bytes.length - at)));
    }
    assertThat(rig.outside.read("new")).isEqualTo(bytes);
    assertThat(rig.originReads(file, bytes)).isZero();
  }

  @Test
  void adjacentMissingBlocksAreOneReadUpToTheCap() throws IOException {
    byte[] bytes = rig.create("a", 200 * BLOCK);
    PoolFile file = rig.file("a");
    Rig.read(file, 10 * BLOCK, 1);
    assertThat(Rig.read(file, 5, 100 * BLOCK - 5))
        .isEqualTo(Arrays.copyOfRange(bytes, 5, 100 * BLOCK));
    assertThat(rig.stat("origin_reads")).as("over the cached block").isEqualTo(2);
    rig.tune("zfetch_block_cap=10");
    Rig.read(file, 100 * BLOCK, 100 * BLOCK);
    assertThat(rig.stat("origin_reads")).isEqualTo(12);
  }

  @Test
  void readsAndWritesWorkUncachedWhileEverythingIsPinned() throws IOException {
    rig.set("arc_throttle_timeout_ms=0");
    byte[] bytes = rig.create("a", 6 * M);
    byte[] before = bytes.clone();
    PoolFile file = rig.file("a");
    List<PinnedBlock> pins = new ArrayList<>();
    assertThatThrownBy(
            () -> {
              while (true) {
                pins.add(file.pin((long) pins.size() * BLOCK));
              }
            })
        .isInstanceOf(CacheFullException.class)
        .hasMessageContaining("pinned");
    overwrite(file, bytes, 100, 3 * BLOCK);
    overwrite(file, bytes, 5 * M, 3 * BLOCK);
    verify(file, bytes);
    assertThat(rig.stat("size")).isLessThanOrEqualTo(4 * M);
    assertThat(pins.get(1).buffer()).isEqualTo(ByteBuffer.wrap(before, BLOCK, BLOCK));
    pins.forEach(PinnedBlock::close);
  }

  @Test
  void anEditDropsTheL2CopyAtOnceAndItsCommitIsAWrite() throws IOException {
    byte[] bytes = rig.withSsd("8M").create("a", 2 * BLOCK);
    PoolFile file = rig.file("a");
    rig.feed(file, bytes);
    try (EditedBlock committed = file.edit(0);
        EditedBlock abandoned = file.edit(BLOCK)) {
      assertThat(rig.stat("l2_size")).isZero();
      committed.buffer().put(7, ++bytes[7]);
      abandoned.buffer().put(7, (byte) (bytes[BLOCK + 7] + 1));
      committed.commit();
    }
    assertThat(rig.outside.read("a")).isEqualTo(bytes);
    rig.feed(file, bytes);
    assertThat(rig.stat("l2_size")).isEqualTo(2 * BLOCK);
  }

  @Test
  void aLoadThatAWriteOvertookIsDoneAgain() throws IOException {
    var tap = new Tap(rig);
    byte[] bytes = rig.create("a", 4 * BLOCK);
    PoolFile file = rig.file("a");
    tap.once(Point.AFTER_ORIGIN_READ, () -> overwrite(file, bytes, BLOCK + 10, 10));
    assertThat(Rig.read(file, 0, bytes.length)).isEqualTo(bytes);
    assertThat(tap.hasFired()).isTrue();
    assertThat(rig.originReads(file, bytes)).isZero();
  }

  @Test
  void aWriteThatFailsHalfWayLeavesTheCacheTrueToTheOrigin() throws IOException {
    var tap = new Tap(rig);
    byte[] bytes = rig.withSsd("8M").create("a", BLOCK + 100);
    PoolFile file = rig.file("a");
    rig.feed(file, bytes);
    tap.once(
        Point.AFTER_ORIGIN_WRITE,
        () -> {
          throw new IOException("disk full");
        });
    assertThatThrownBy(() -> file.write(ByteBuffer.allocate(3 * BLOCK), 50))
        .hasMessage("disk full");
    verify(file, rig.outside.read("a"));
    assertThat(file.size()).isEqualTo(50 + 3 * BLOCK);
  }

  @Test
  void aRangeThatCannotBeReadCanStillBeOverwritten() throws IOException {
    byte[] bytes = rig.create("a", M);
    PoolFile file = rig.file("a");
    rig.disks.failAt(rig.disks.ioCount(), false);
    overwrite(file, bytes, 5 * BLOCK, BLOCK);
    assertThat(rig.warnings()).singleElement().asString().contains("byte " + 5 * BLOCK);
    assertThat(rig.outside.read("a")).isEqualTo(bytes);
  }

  @Test
  void blocksOutliveACloseAndARenameButNotAChangeByOthers() throws IOException {
    byte[] bytes = rig.create("a", 8 * BLOCK);
    try (PoolFile file = rig.file("a")) {
      overwrite(file, bytes, 0, bytes.length);
    }
    rig.pool.rename("a", "b");
    try (PoolFile file = rig.file("b")) {
      assertThat(rig.originReads(file, bytes)).isZero();
    }
    byte[] other = Rig.random(bytes.length, 2);
    rig.outside.writeKeepingModifiedTime("b", 0, other);
    try (PoolFile file = rig.file("b")) {
      verify(file, other);
    }
    rig.pool.delete("b");
    assertThat(rig.stat("data_size")).isZero();
  }

  @ParameterizedTest
  @CsvSource({"8", "512"})
  void aChangeWithinTheSameClockTickAsOursIsNoticed(int blocks) throws IOException {
    rig.disks.useCoarseTimes(rig.clock, Duration.ofMillis(10));
    byte[] bytes = rig.create("a", blocks * BLOCK);
    try (PoolFile file = rig.file("a")) {
      overwrite(file, bytes, 0, bytes.length);
    }
    byte[] other = Rig.random(bytes.length, 2);
    rig.outside.write("a", 0, other);
    verify(rig.file("a"), other);
  }

  @Test
  void closedFilesAreRememberedWithinABound() throws IOException {
    rig.open();
    for (int i = 0; i < 3000; i++) {
      rig.create("f" + i, 100);
      try (PoolFile file = rig.file("f" + i)) {
        Rig.read(file, 0, 100);
      }
    }
    assertThat(rig.pool.fileStatistics())
        .as("in the free room")
        .hasSizeBetween(2000, 2500)
        .containsKey("f2999");
    byte[] big = rig.create("big", 8 * M);
    for (int round = 0; round < 20; round++) {
      try (PoolFile file = rig.file("big")) {
        verify(file, big);
      }
    }
    assertThat(rig.pool.fileStatistics())
        .as("in a full ARC")
        .hasSizeBetween(100, 300)
        .containsKey("f2999");
    assertThat(rig.stat("dnode_size")).isLessThanOrEqualTo(rig.stat("arc_dnode_limit"));
  }

  @ParameterizedTest
  @CsvSource({"all, 1, 2", "metadata, 0, 2", "none, 0, 0"})
  void primaryCacheSaysWhatRamKeeps(String mode, int data, int metadata) throws IOException {
    rig.set("metadata_files=*.idx").create("a", 2 * BLOCK);
    rig.create("a.idx", BLOCK);
    PoolFile file = rig.file("a");
    rig.tune("primarycache=" + mode);
    Rig.read(file, 0, 1);
    file.readMetadata(ByteBuffer.allocate(1), BLOCK);
    rig.file("a.idx").pin(0).close();
    assertThat(rig.stat("data_size")).isEqualTo((long) data * BLOCK);
    assertThat(rig.stat("metadata_size")).isEqualTo((long) metadata * BLOCK);
  }

  @Test
  void anEvictionListenerIsToldFileAndOffset() throws IOException {
    List<String> evicted = new ArrayList<>();
    rig.surroundings = e -> e.withEvictionListener((name, at) -> evicted.add(name + "@" + at));
    byte[] bytes = rig.set("arc_policy=classic").create("a", 5 * M);
    verify(rig.file("a"), bytes);
    assertThat(evicted).startsWith("a@0", "a@4096").hasSize((int) rig.stat("deleted"));
  }

  @Test
  void misuseThrows() throws IOException {
    rig.create("a", BLOCK);
    PoolFile readOnly = rig.open().open("a");
    assertThatThrownBy(() -> readOnly.edit(0)).isInstanceOf(NonWritableChannelException.class);
    assertThatIllegalArgumentException().isThrownBy(() -> Rig.read(readOnly, -1, 1));
    assertThatIllegalArgumentException().isThrownBy(() -> rig.pool.open("x/../../a"));
    assertThatIllegalArgumentException().isThrownBy(() -> rig.stat("hitz"));
    assertThatThrownBy(() -> rig.file("a").write(ByteBuffer.allocate(2), Long.MAX_VALUE - 1))
        .hasMessageContaining("File too large");
    PinnedBlock pin = readOnly.pin(0);
    rig.close();
    assertThatThrownBy(() -> Rig.read(readOnly, 0, 1)).isInstanceOf(ClosedChannelException.class);
    assertThatIllegalStateException().isThrownBy(() -> rig.pool.open("a"));
    assertThat(pin.buffer()).isEqualTo(ByteBuffer.wrap(rig.outside.read("a")));
    pin.close();
    assertThat(rig.warnings()).singleElement().asString().contains("4K still pinned");
  }

  @Test
  void theCountersAddUpAgainstACountOfOurOwn() throws IOException {
    var tap = new Tap(rig);
    List<Source> sources = new ArrayList<>();
    rig.surroundings = e -> e.withMissListener(sources::add);
    rig.withSsd("64M").set("metadata_files=b").create("a", 8 * M);
    rig.create("b", M);
    PoolFile[] files = {rig.file("a"), rig.file("b")};
    tap.deviceReads.clear();
    var random = new SplittableRandom(1);
    long[] reads = new long[2];
    for (int i = 0; i < 20_000; i++) {
      int which = random.nextInt(4) / 3;
      Rig.read(files[which], random.nextLong(files[which].size() - 100) & -128, 100);
      reads[which]++;
      rig.pass(1);
    }
    Statistics stats = rig.pool.statistics();
    long fromSsd = tap.deviceReads.size();
    long fromOrigin = sources.stream().filter(Source.ORIGIN::equals).count();
    assertThat(List.of(fromSsd, fromOrigin)).allMatch(count -> count > 1000);
    assertThat(stats.asMap())
        .containsAllEntriesOf(
            Map.of(
                "hits",
                20_000 - fromSsd - fromOrigin,
                "misses",
                fromSsd + fromOrigin,
                "l2_hits",
                fromSsd,
                "l2_misses",
                fromOrigin,
                "l2_read_bytes",
                fromSsd * BLOCK,
                "origin_reads",
                fromOrigin,
                "origin_read_bytes",
                fromOrigin * BLOCK));
    assertThat(sum(stats, "mru_hits mfu_hits")).isEqualTo(stats.get("hits"));
    assertThat(sum(stats, "demand_data_hits demand_data_misses")).isEqualTo(reads[0]);
    assertThat(sum(stats, "demand_metadata_hits demand_metadata_misses")).isEqualTo(reads[1]);
    assertThat(sum(stats, "mru_size mfu_size")).isEqualTo(sum(stats, "data_size metadata_size"));
    assertThat(
            stats.get("size")
                - sum(stats, "data_size metadata_size hdr_size l2_hdr_size abd_chunk_waste_size"))
        .isBetween(0L, 48L * K);
    FileStatistics b = rig.pool.fileStatistics().get("b");
    assertThat(b)
        .isEqualTo(new FileStatistics(reads[1] - b.misses(), stats.get("demand_metadata_misses")));
    assertThat(stats.latency(Source.L2ARC).getTotalCount()).isEqualTo(fromSsd);
    assertThat(stats.latency(Source.ORIGIN).getTotalCount()).isEqualTo(fromOrigin);
    assertThat(stats.latency(Source.ARC).getTotalCount()).isBetween(5L, stats.get("hits") / 50);
  }

  private static long sum(Statistics stats, String names) {
    return Arrays.stream(names.split(" ")).mapToLong(stats::get).sum();
  }
}
