package io.arcstore.nio;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BiFunction;
import java.util.function.LongFunction;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** The same seeded calls on a mount and on the default provider. {@code -Drounds=N} runs longer. */
@EnabledOnOs(OS.LINUX)
class ProviderDifferentialTest {
  private static final int ROUNDS = Integer.getInteger("rounds", 20);
  private static final int STEPS = 500;

  @TempDir Path folder;

  @Test
  void resultsExceptionTypesAndOriginFilesAreTheSame() throws IOException {
    compare(RandomSteps::new, Mounts.SEED, ROUNDS, seed -> Mounts.SETTINGS);
  }

  @Test
  void theyAreTheSameOverAWriteBackTier() throws IOException {
    compare(
        RandomSteps::new,
        Mounts.SEED,
        Math.max(1, ROUNDS / 5),
        seed -> {
          Map<String, String> settings = new TreeMap<>(Mounts.SETTINGS);
          settings.put("tier_device", folder.resolve("tier" + seed).toString());
          settings.put("tier_size", "16M");
          return settings;
        });
  }

  @Test
  void aProviderThatIgnoresAnOptionIsCaught() {
    BiFunction<Path, Long, RandomSteps> faulty =
        (root, seed) ->
            new RandomSteps(root, seed) {
              @Override
              FileChannel open(Path path, Set<OpenOption> options) throws IOException {
                if (options.contains(WRITE)) {
                  options.remove(TRUNCATE_EXISTING);
                }
                return super.open(path, options);
              }
            };
    assertThatThrownBy(() -> compare(faulty, Mounts.SEED, ROUNDS, seed -> Mounts.SETTINGS))
        .isInstanceOf(AssertionError.class)
        .hasMessageContaining("TRUNCATE_EXISTING");
  }

  @Test
  void aRoundRunsOnPastTheKnownDifference() throws IOException {
    long seed = 1518; // Its step 40 moves d/../a onto d.
    compare(RandomSteps::new, seed, 1, unused -> Mounts.SETTINGS);
  }

  @Test
  void onlyAMountCanReplaceAFolderThatTheSourcePathLeadsThrough() throws IOException {
    Path origin = Files.createDirectory(folder.resolve("origin"));
    try (FileSystem fs = Mounts.mount(origin)) {
      for (Path root : List.of(folder, fs.getPath("/"))) {
        Files.writeString(root.resolve("a"), "moved");
        Files.createDirectory(root.resolve("d"));
      }
      assertThatThrownBy(
              () -> Files.move(folder.resolve("d/../a"), folder.resolve("d"), REPLACE_EXISTING))
          .isInstanceOf(NoSuchFileException.class);
      assertThat(folder.resolve("d")).doesNotExist();

      Files.move(fs.getPath("d/../a"), fs.getPath("d"), REPLACE_EXISTING);
    }
    assertThat(contents(origin)).containsOnlyKeys("", "d");
    assertThat(origin.resolve("d")).hasContent("moved");
  }

  /**
   * The default provider, less the one known difference. It deletes the target of a copy or a move
   * and then looks the source up again, which fails if the source's path led through the target. A
   * mount resolves the source once, at the start, and so does this.
   */
  private static final class Reference extends RandomSteps {
    Reference(Path root, long seed) {
      super(root, seed);
    }

    @Override
    Path source(Path path, boolean followLink) throws IOException {
      if (followLink) {
        return Files.exists(path) ? path.toRealPath() : path;
      }
      return Files.exists(path, NOFOLLOW_LINKS)
          ? path.getParent().toRealPath().resolve(path.getFileName())
          : path;
    }
  }

  private void compare(
      BiFunction<Path, Long, RandomSteps> subject,
      long first,
      int rounds,
      LongFunction<Map<String, String>> settings)
      throws IOException {
    for (long seed = first; seed < first + rounds; seed++) {
      Path plain = Files.createDirectory(folder.resolve("plain" + seed)).toRealPath();
      Path origin = Files.createDirectory(folder.resolve("origin" + seed));
      try (FileSystem fs = ArcFileSystems.mount(origin, settings.apply(seed));
          RandomSteps expected = new Reference(plain, seed);
          RandomSteps actual = subject.apply(fs.getPath("/"), seed)) {
        List<String> history = new ArrayList<>();
        for (int step = 0; step < STEPS; step++) {
          String outcome = expected.next();
          List<String> recent = history.subList(Math.max(0, step - 20), step);
          assertThat(actual.next()).as(describe(seed, step, recent)).isEqualTo(outcome);
          history.add(outcome);
        }
        // The origin has current bytes only where there is no tier.
        Path written = settings.apply(seed).containsKey("tier_device") ? fs.getPath("/") : origin;
        assertThat(contents(written)).as("seed %d", seed).isEqualTo(contents(plain));
      }
    }
  }

  private static Supplier<String> describe(long seed, int step, List<String> recent) {
    return () -> "seed " + seed + ", step " + step + ", after\n" + String.join("\n", recent);
  }

  private static Map<String, String> contents(Path root) throws IOException {
    Map<String, String> contents = new TreeMap<>();
    try (Stream<Path> paths = Files.walk(root)) {
      for (Path path : paths.toList()) {
        contents.put(
            root.relativize(path).toString(),
            Files.isRegularFile(path, NOFOLLOW_LINKS)
                ? "file " + Arrays.hashCode(Files.readAllBytes(path))
                : Files.isSymbolicLink(path) ? "link" : "directory");
      }
    }
    return contents;
  }
}
