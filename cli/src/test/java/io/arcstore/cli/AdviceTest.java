package io.arcstore.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.CacheDevice;
import java.nio.file.Path;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class AdviceTest {
  private static final String HEALTHY =
      "misses=10000 mru_ghost_hits=400 mfu_ghost_hits=400 arc_no_grow=0 c=1000 c_max=1000"
          + " pinned_size=10 l2_ndev=1 evict_l2_cached=90000000 evict_l2_eligible=10000000"
          + " l2_index_capped=0 l2_hdr_size=1024 l2_cksum_bad=0 l2_io_error=0 l2_writes_error=0"
          + " tier_failed=0 tier_damaged_blocks=0 tier_conflicts=0";

  @ParameterizedTest
  @CsvSource({
    "mfu_ghost_hits=2100, More RAM would help: 25.0%",
    "arc_no_grow=1 c=500, Memory is short",
    "tier_failed=1, device has failed",
    "tier_damaged_blocks=1, damaged dirty blocks",
    "tier_conflicts=1, tier_on_conflict",
    "pinned_size=600, Pins hold 60.0%",
    "evict_l2_eligible=90000000, The feed is being outrun: 50.0%",
    "evict_l2_eligible=120000000 l2_refused_bytes=30000000, The feed is being outrun: 50.0%",
    "l2_index_capped=1 evict_l2_eligible=90000000, index is at its cap (1K)",
    "l2_cksum_bad=2 l2_io_error=1, 3 errors"
  })
  void eachSymptomGetsItsOwnAdvice(String symptom, String advice) {
    assertThat(Advice.of(pool(symptom), List.of())).singleElement().asString().contains(advice);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "c=500",
        "misses=900",
        "evict_l2_eligible=90000000 l2_refused_bytes=80000000",
        "l2_ndev=0 evict_l2_cached=0 evict_l2_eligible=90000000",
        "evict_l2_cached=0"
      })
  void whatIsNormalOrTooEarlyToJudgeGetsNone(String state) {
    assertThat(Advice.of(pool(state), List.of())).isEmpty();
  }

  @Test
  void aDeviceThatIsOutOfUseIsNamedWithItsReason() {
    var good = new CacheDevice(Path.of("a"), CacheDevice.State.REBUILDING, "", 1, 0);
    var bad = new CacheDevice(Path.of("b"), CacheDevice.State.UNAVAILABLE, "locked", 0, 0);
    assertThat(Advice.of(pool("c=1000"), List.of(good, bad)))
        .containsExactly("b is out of use: locked");
  }

  private static ControlSnapshot pool(String changes) {
    var counters = new HashMap<String, Long>();
    for (String pair : (HEALTHY + " " + changes).split(" ")) {
      counters.put(pair.split("=")[0], Long.valueOf(pair.split("=")[1]));
    }
    return new ControlSnapshot(Path.of("control"), Instant.EPOCH, 0, 1, counters);
  }
}
