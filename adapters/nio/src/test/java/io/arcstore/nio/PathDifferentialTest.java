package io.arcstore.nio;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.BiFunction;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

@DisabledOnOs(OS.WINDOWS)
class PathDifferentialTest {
  private static final List<String> PIECES = List.of("a", "b", "ab", ".", "..", "", ".x");

  private static final Map<String, BiFunction<Path, Path, Object>> OPERATIONS =
      Map.ofEntries(
          Map.entry("root", (a, b) -> a.getRoot()),
          Map.entry("fileName", (a, b) -> a.getFileName()),
          Map.entry("parent", (a, b) -> a.getParent()),
          Map.entry("nameCount", (a, b) -> a.getNameCount()),
          Map.entry("name", (a, b) -> a.getName(b.getNameCount() - 1)),
          Map.entry("subpath", (a, b) -> a.subpath(1, b.getNameCount())),
          Map.entry("startsWith", Path::startsWith),
          Map.entry("endsWith", Path::endsWith),
          Map.entry("normalize", (a, b) -> a.normalize()),
          Map.entry("resolve", Path::resolve),
          Map.entry("resolveSibling", Path::resolveSibling),
          Map.entry("relativize", Path::relativize),
          Map.entry("equals", Path::equals),
          Map.entry("compareTo", (a, b) -> Integer.signum(a.compareTo(b))),
          Map.entry("join", (a, b) -> a.getFileSystem().getPath(a.toString(), "", b.toString())),
          Map.entry("glob", (a, b) -> a.getFileSystem().getPathMatcher("glob:**/a*").matches(b)));

  @Test
  void pathsBehaveAsTheDefaultProvidersDo(@TempDir Path root) throws IOException {
    Random random = new Random(Mounts.SEED);
    try (FileSystem fs = Mounts.mount(root)) {
      for (int i = 0; i < 3000; i++) {
        String a = randomPath(random);
        String b = randomPath(random);
        OPERATIONS.forEach(
            (name, operation) ->
                assertThat(outcome(operation, fs.getPath(a), fs.getPath(b)))
                    .as("seed %d: %s of '%s' and '%s'", Mounts.SEED, name, a, b)
                    .isEqualTo(outcome(operation, Path.of(a), Path.of(b))));
      }
    }
  }

  private static String randomPath(Random random) {
    List<String> names =
        random.ints(random.nextInt(5), 0, PIECES.size()).mapToObj(PIECES::get).toList();
    return (random.nextBoolean() ? "/" : "") + String.join("/", names);
  }

  private static String outcome(BiFunction<Path, Path, Object> operation, Path a, Path b) {
    try {
      return String.valueOf(operation.apply(a, b));
    } catch (RuntimeException e) {
      return e.getClass().getName();
    }
  }
}
