package io.arcstore.tunables.internal;

import static io.arcstore.tunables.internal.Host.G;
import static io.arcstore.tunables.internal.Host.K;
import static io.arcstore.tunables.internal.Host.M;
import static io.arcstore.tunables.internal.Tunables.RECORDSIZE;
import static io.arcstore.tunables.internal.Tunables.ZFS_ARC_MAX;
import static io.arcstore.tunables.internal.Tunables.ZFS_ARC_META_LIMIT;
import static io.arcstore.tunables.internal.Tunables.ZFS_ARC_MIN;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SettingsTest {
  private final Host host = new Host();

  @Test
  void aDeviceGivenInAListOrAsAPathMayHaveACommaInItsName() {
    Path odd = Path.of("/ssd/a,b{");
    Settings two =
        new Host().settings(Map.of("cache_device", List.of(odd, "/ssd/c,d"), "cache_size", "1G"));
    assertThat(two.get(Tunables.CACHE_DEVICE)).containsExactly(odd, Path.of("/ssd/c,d"));
    Settings one = new Host().settings(Map.of("cache_device", odd, "cache_size", List.of("1G")));
    assertThat(one.get(Tunables.CACHE_DEVICE)).containsExactly(odd);
  }

  @Test
  void worksOutAutomaticValuesFromMemoryAndHeap() {
    Settings settings = host.settings(Map.of("l2arc_write_max", 0));
    assertThat(settings.asMap())
        .containsEntry("zfs_arc_max", 7 * G)
        .containsEntry("zfs_arc_min", 512 * M)
        .containsEntry("zfs_arc_meta_limit", 5376 * M)
        .containsEntry("zfs_arc_sys_free", 512 * M)
        .containsEntry("zfs_arc_grow_retry", 5L)
        .containsEntry("zfs_arc_shrink_shift", 7L)
        .containsEntry("zfs_arc_min_prefetch_lifespan", 1000L)
        .containsEntry("l2arc_write_max", 32 * M);
    assertThat(host.warnings).isEmpty();
  }

  @Test
  void aHeapThatTakesAllMemoryLeavesTheLeastCache() {
    Settings settings = Settings.of(Map.of(), new Properties(), G, 2 * G, host.warnings::add);
    assertThat(settings.get(ZFS_ARC_MAX)).isEqualTo(4 * M);
  }

  /** OpenZFS once checked each of the two against the other's default, and ignored the maximum. */
  @ParameterizedTest
  @CsvSource({"8M, 16M, 8M", "16M, 16M, 16M", "0, 16M, 8M", "0, 4M, 2M", "10G, 12G, 10G"})
  void minAndMaxHoldInEitherOrder(String min, String max, String effectiveMin) {
    for (var values : bothOrders("zfs_arc_min", min, "zfs_arc_max", max)) {
      Settings live = host.settings(Map.of("zfs_arc_min", "1G", "zfs_arc_max", "2G")).with(values);
      for (Settings settings : List.of(host.settings(values), live)) {
        assertThat(settings.get(ZFS_ARC_MAX)).isEqualTo(Sizes.parse("max", max));
        assertThat(settings.get(ZFS_ARC_MIN)).isEqualTo(Sizes.parse("min", effectiveMin));
      }
    }
    assertThat(host.warnings).isEmpty();
  }

  @Test
  void minAboveMaxIsRefusedInEitherOrder() {
    for (var values : bothOrders("zfs_arc_min", "3G", "zfs_arc_max", "2G")) {
      assertThatIllegalArgumentException()
          .isThrownBy(() -> host.settings(values))
          .withMessageStartingWith("zfs_arc_min=3G is above zfs_arc_max=2G");
    }
  }

  @Test
  void automaticValuesFollowALiveMaximumAndGivenOnesStay() {
    Settings settings = host.settings(Map.of()).with(Map.of("zfs_arc_max", "64M"));
    assertThat(settings.get(ZFS_ARC_MIN)).isEqualTo(32 * M);
    assertThat(settings.get(ZFS_ARC_META_LIMIT)).isEqualTo(48 * M);
    settings = settings.with(Map.of("zfs_arc_min", "5M")).with(Map.of("zfs_arc_max", 0));
    assertThat(settings.get(ZFS_ARC_MIN)).isEqualTo(5 * M);
    assertThat(settings.get(ZFS_ARC_MAX)).isEqualTo(7 * G);
  }

  @Test
  void aMaximumAboveMemoryIsWarnedOfOnce() {
    Settings settings = host.settings(Map.of("zfs_arc_max", "1T"));
    settings.with(Map.of("l2arc_norw", 1), host.warnings::add);
    assertThat(settings.get(ZFS_ARC_MAX)).isEqualTo(1024 * G);
    assertThat(host.warnings).singleElement().asString().contains("zfs_arc_max=1T", "16G");
  }

  @Test
  void theMapOverridesPropertiesWhichOverrideTheFile(@TempDir Path folder) throws IOException {
    Path file = folder.resolve("tuning");
    Files.writeString(file, "l2arc_headroom=1\nl2arc_feed_secs=1\nzfetch_max_streams=1\n");
    host.system.setProperty("arcstore.config", file.toString());
    host.system.setProperty("arcstore.l2arc_feed_secs", "2");
    host.system.setProperty("arcstore.zfetch_max_streams", "2");
    Settings settings = host.settings(Map.of("zfetch_max_streams", 3));
    assertThat(settings.asMap())
        .containsEntry("l2arc_headroom", 1L)
        .containsEntry("l2arc_feed_secs", 2L)
        .containsEntry("zfetch_max_streams", 3L);
    assertThat(List.of("l2arc_headroom", "l2arc_feed_secs", "zfetch_max_streams", "direct"))
        .map(settings::sourceOf)
        .containsExactly(file + ", line 1", "system property", "given", "default");
    assertThat(settings.sourceOf("zfs_arc_max")).isEqualTo("automatic");
  }

  @Test
  void aStrangeSystemPropertyIsOnlyAWarning() {
    host.system.setProperty("arcstore.zfs_arc_mxa", "1G");
    host.settings(Map.of());
    assertThat(host.warnings).singleElement().asString().contains("did you mean zfs_arc_max?");
  }

  @Test
  void takesNumbersBooleansPathsListsAndAliases() {
    Settings settings =
        host.settings(
            Map.of(
                "ZFS_ARC_MAX",
                1e9,
                "l2arc_norw",
                true,
                "direct",
                "Disabled",
                "zfs_arc_min_prefetch_ms",
                (short) 7,
                "cache_device",
                List.of(Path.of("/a"), "/b"),
                "cache_size",
                "1G"));
    assertThat(settings.get(ZFS_ARC_MAX)).isEqualTo(1_000_000_000);
    assertThat(settings.get(Tunables.L2ARC_NORW)).isTrue();
    assertThat(settings.get(Tunables.DIRECT)).isEqualTo("disabled");
    assertThat(settings.get(Tunables.ZFS_ARC_MIN_PREFETCH_LIFESPAN)).isEqualTo(7);
    assertThat(settings.get(Tunables.CACHE_DEVICE)).containsExactly(Path.of("/a"), Path.of("/b"));
    assertThat(settings.get(Tunables.CACHE_SIZE)).containsExactly(G, G);
    assertThat(host.settings(settings.asMap()).asMap()).isEqualTo(settings.asMap());
    assertThat(settings.with(settings.asMap()).asMap()).isEqualTo(settings.asMap());
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "zfs_arc_max=1M|too small; allowed: 0, or 4M or more",
        "recordsize=3000|allowed: a power of two from 512 to 1M",
        "l2arc_feed_secs=1m|takes no suffix; allowed: 0 to 86400 (s)",
        "l2arc_norw=2|allowed: 0 or 1",
        "direct=yes|allowed: auto, always, disabled",
        "hit_set_fpp=NaN|not a decimal number",
        "l2arc_wirte_max=1M|did you mean l2arc_write_max?",
        "arc_max=1G|did you mean zfs_arc_max?",
        "zfs_prefetch_disabled=1|did you mean zfs_prefetch_disable?",
        "zfs_arc_colour=1|no such setting",
        "direct[*.db]=auto|takes no file pattern",
        "recordsize[{a]=4K|bad bracket or brace",
        "zfs_arc_min=8G|is above zfs_arc_max=7G (automatic)",
        "zfs_arc_meta_limit=8G|is above zfs_arc_max",
        "cache_device=/a|needs a cache_size",
        "cache_size=4K|too small",
        "cache_device=/a,,/b|is empty",
        "cache_device=/a,/b,/c cache_size=1G,2G|one for each",
        "cache_device=/a,/b/../a cache_size=1G|already in use as cache_device",
        "trace_file=/a cache_device=/a cache_size=1G|already in use as cache_device",
        "zfs_arc_max=1G ZFS_ARC_MAX=2G|contradicts"
      })
  void aRefusalNamesKeyValueAndReason(String pairs, String reason) {
    var values = new LinkedHashMap<String, String>();
    for (String pair : pairs.split(" ")) {
      values.put(pair.split("=")[0], pair.split("=")[1]);
    }
    assertThatIllegalArgumentException()
        .isThrownBy(() -> host.settings(values))
        .withMessageContainingAll(pairs.split(" ")[0], reason);
  }

  @Test
  void everyDefaultReadsBackAsTheManualShowsIt() {
    Tunables.all().forEach(SettingsTest::assertThatItsDefaultReadsBack);
  }

  @Test
  void aNullValueIsRefusedByName() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> host.settings(Collections.singletonMap("direct", null)))
        .withMessageContaining("direct");
  }

  @Test
  void zfsNamesThatCannotActAreAcceptedWithTheReason() {
    Map<String, Object> defaults = host.settings(Map.of()).asMap();
    var values = bothOrders("zfs_disable_dup_eviction", "1", "zfs_txg_timeout", "5").get(0);
    assertThat(host.settings(values).asMap()).isEqualTo(defaults);
    assertThat(host.warnings.get(0)).contains("zfs_disable_dup_eviction=1", "share one buffer");
    assertThat(host.warnings.get(1)).contains("zfs_txg_timeout=5", "no effect");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> host.settings(Map.of("zfs_go_faster", "1")))
        .withMessageContaining("no such setting");
    assertThat(ZfsNames.inert().keySet()).allMatch(name -> Tunables.named(name).isEmpty());
  }

  @Test
  void theLastMatchingPatternWins() {
    var values = new LinkedHashMap<String, String>();
    values.put("RecordSize[*.Idx]", "4K");
    values.put("recordsize[big/**]", "1M");
    values.put("recordsize", "8K");
    Settings settings = host.settings(values);
    assertThat(List.of("a/b.Idx", "big/c/d.Idx", "b.idx"))
        .map(name -> settings.get(RECORDSIZE, name))
        .containsExactly(4 * K, M, 8 * K);
    assertThat(settings.get(Tunables.PRIMARYCACHE, "a/b.Idx")).isEqualTo("all");
    assertThat(settings.asMap()).containsEntry("recordsize[*.Idx]", 4 * K);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "*.tip, *.{tim,doc}|x/_0.doc|true",
        "*.tip, *.{tim,doc}|x/_0.pos|false",
        "index/*|index/a|true",
        "/index/*|index/a/b|false",
        "index/*|x/index/a|false",
        "**/index/*|index/a|true",
        "part-[0-9]?.bin|part-1a.bin|true",
        "part-[!0-9]|part-1|false",
        "part[!-_]|part1|true",
        "part[!-_]|part-|false",
        "x/a[!b]c|x/a/c|false",
        "x/a[+-9]c|x/a/c|false",
        "a+b (1).db|a+b (1).db|true",
        "a.b|axb|false"
      })
  void metadataFilesAreGlobs(String globs, String name, boolean matches) {
    assertThat(host.settings(Map.of("metadata_files", globs)).isMetadata(name)).isEqualTo(matches);
  }

  @Test
  void aLiveChangeIsWholeOrNotAtAll() {
    var live = new LiveSettings(host.settings(Map.of()));
    var told = new ArrayList<Settings>();
    live.onChange(told::add);
    Settings before = live.current();
    for (String key : List.of("zfs_arc_max", "recordsize", "recordsize[*.a]")) {
      assertThatIllegalArgumentException()
          .isThrownBy(() -> live.change(bothOrders("l2arc_norw", "1", key, "4K").get(0)))
          .withMessageContaining(key + "=4K");
    }
    assertThat(live.current()).isSameAs(before);
    assertThat(told).isEmpty();

    live.change(Map.of("primarycache[*.log]", "none", "recordsize", "16K"));
    assertThat(told).containsExactly(live.current());
    assertThat(live.current().get(Tunables.PRIMARYCACHE, "a.log")).isEqualTo("none");
  }

  @Test
  void aListenerThatIsOvertakenByALaterChangeEndsWithTheLatest() {
    var live = new LiveSettings(host.settings(Map.of()));
    var applied = new ArrayList<Long>();
    live.onChange(
        settings -> {
          if (settings.get(ZFS_ARC_MAX) == G) {
            live.change(Map.of("zfs_arc_max", "2G"));
          }
          applied.add(settings.get(ZFS_ARC_MAX));
        });
    live.change(Map.of("zfs_arc_max", "1G"));
    assertThat(applied).endsWith(2 * G);
  }

  private static <T> void assertThatItsDefaultReadsBack(Tunable<T> tunable) {
    T value = tunable.defaultValue();
    assertThat(tunable.parse(tunable.display(value))).as(tunable.name()).isEqualTo(value);
  }

  private static List<Map<String, String>> bothOrders(String k1, String v1, String k2, String v2) {
    var forward = new LinkedHashMap<>(Map.of(k1, v1));
    forward.put(k2, v2);
    var backward = new LinkedHashMap<>(Map.of(k2, v2));
    backward.put(k1, v1);
    return List.of(forward, backward);
  }
}
