package io.arcstore.guard;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Programs and scripts written against the last release keep working: none of its names is gone.
 */
class ReleaseTest {
  @ParameterizedTest
  @EnumSource
  void everyReleasedNameIsStillThere(Inventory inventory, @TempDir Path scratch) throws Exception {
    List<String> released = Files.readAllLines(Path.of("release", inventory.fileName()));
    assertThat(released).isNotEmpty();
    Set<String> present = inventory.take(Path.of(".."), scratch);
    assertThat(released.stream().filter(line -> !present.contains(line)))
        .as("lines of guard/release/%s that no longer hold", inventory.fileName())
        .isEmpty();
  }
}
