package io.arcstore.cli;

import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import io.arcstore.Pool;
import io.arcstore.PoolFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TierCommandTest {
  private static final int KIB = 1024;

  @TempDir Path temp;
  private Path origin;
  private Path table;

  /** Leaves the first 16K of a file of 64K dirty. */
  @BeforeEach
  void dirtyATier() throws IOException {
    origin = Files.createDirectory(temp.resolve("origin"));
    table = Files.write(origin.resolve("table"), filled(1, 64 * KIB));
    var settings =
        Map.of("tier_device", temp.resolve("tier"), "tier_size", "2M", "tier_idle_ms", 0);
    try (Pool pool = Pool.builder(origin).set(settings).open();
        PoolFile file = pool.open("table", WRITE)) {
      file.write(ByteBuffer.wrap(filled(2, 16 * KIB)), 0);
    }
  }

  @Test
  void promoteFlushAndEvictMoveARangeOrAFile() throws IOException {
    JsonObject promoted = tier("promote", "table", "--offset", "32K", "--json").json();
    assertThat(promoted.get("promoted_bytes").getAsLong()).isEqualTo(32 * KIB);

    JsonObject flushed = tier("flush", "table", "--length", "4K", "--json").json();
    assertThat(flushed.get("dirty_bytes").getAsLong()).isEqualTo(12 * KIB);
    assertThat(flushed.get("used_bytes").getAsLong()).isEqualTo(48 * KIB);

    assertThat(tier("evict", "table").out()).containsPattern("used_bytes +0");
    assertThat(Files.readAllBytes(table)).startsWith(filled(2, 16 * KIB));
  }

  @Test
  void afterCleanThePoolOpensWithoutTheDevice() throws IOException {
    assertThat(tier("clean", "--json").json().get("flushed_bytes").getAsLong()).isEqualTo(16 * KIB);
    Files.delete(temp.resolve("tier"));
    Pool.builder(origin).open().close();
    assertThat(Files.readAllBytes(table)).startsWith(filled(2, 16 * KIB));
  }

  @Test
  void aConflictFailsTheCleaningUntilItIsResolved() throws IOException {
    Files.write(table, filled(3, 8 * KIB));
    CommandRun refused = tier("clean");
    assertThat(refused.status()).isEqualTo(1);
    assertThat(refused.err()).contains("table was changed by others", "tier resolve");

    assertThat(tier("resolve", "--keep", "origin").status()).isZero();
    assertThat(tier("clean").out()).contains("can be removed");
    assertThat(Files.readAllBytes(table)).isEqualTo(filled(3, 8 * KIB));
  }

  @Test
  void wrongUsageExitsWith2() {
    assertThat(CommandRun.of("tier").status()).isEqualTo(2);
    assertThat(tier("flush", "missing").status()).isEqualTo(2);
    assertThat(tier("flush", "table", "--offset", "soon").err()).contains("--offset", "soon");
    CommandRun noTier = CommandRun.of("tier", "clean", "--origin", origin);
    assertThat(noTier.status()).isEqualTo(2);
    assertThat(noTier.err()).contains("tier_device");
  }

  private CommandRun tier(String... arguments) {
    var all = new ArrayList<Object>(List.of("tier"));
    all.addAll(List.of(arguments));
    all.addAll(List.of("--origin", origin, "-o", "tier_device=" + temp.resolve("tier")));
    all.addAll(List.of("-o", "tier_size=2M"));
    return CommandRun.of(all.toArray());
  }

  private static byte[] filled(int value, int length) {
    byte[] bytes = new byte[length];
    Arrays.fill(bytes, (byte) value);
    return bytes;
  }
}
