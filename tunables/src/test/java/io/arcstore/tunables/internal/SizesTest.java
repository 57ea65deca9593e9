package io.arcstore.tunables.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SizesTest {
  @ParameterizedTest
  @CsvSource({
    "0, 0",
    "4096, 4096",
    "512B, 512",
    "4k, 4096",
    "4KB, 4096",
    "4Ki, 4096",
    "1.5 GiB, 1610612736",
    ".5m, 524288",
    "1.1K, 1126",
    "2T, 2199023255552",
    "0x1b, 27",
    "0XFFe, 4094",
    "0x10M, 16777216",
    "4096.0, 4096",
    "9223372036854775807, 9223372036854775807"
  })
  void readsSizesAsPeopleWriteThem(String text, long bytes) {
    assertThat(Sizes.parse("size", text)).isEqualTo(bytes);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "''|no value",
        "-1|negative",
        "1,5G|not a number",
        "4 4|not a number",
        "4X|not a number",
        "1.5|whole number",
        "64.000|thousands",
        "0100|octal",
        "8E|too large",
        "0x10000000000000000|too large",
        "0.0001K|less than a byte",
        "$((4*1024))|shell"
      })
  void refusesWhatItWouldHaveToGuess(String text, String reason) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Sizes.parse("cache_size", text))
        .withMessageContainingAll("cache_size=" + text, reason);
  }

  @ParameterizedTest
  @CsvSource({
    "0, 0, 0",
    "1023, 1023, 1023",
    "1536, 1.5K, 1.5K",
    "1025, 1K, 1025",
    "1048575000, 1000M, 1048575000",
    "4294967296, 4G, 4G",
    "-4096, -4K, -4096",
    "9223372036854775807, 8E, 9223372036854775807"
  })
  void formatsBrieflyOrExactly(long bytes, String brief, String exact) {
    assertThat(Sizes.format(bytes)).isEqualTo(brief);
    assertThat(Sizes.formatExactly(bytes)).isEqualTo(exact);
  }
}
