package io.arcstore.guard;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.module.Configuration;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleFinder;
import java.lang.module.ResolvedModule;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** The libraries' module descriptors. {@code .ci/consumer-check} runs programs on them. */
class ModulesTest {
  @Test
  void aLibraryExportsItsApiToAllAndInternalPackagesOnlyToItsSiblings() throws IOException {
    assertThat(modular()).hasSizeGreaterThanOrEqualTo(10);
    for (ProjectModule library : modular()) {
      ModuleDescriptor descriptor =
          ModuleFinder.of(library.classes()).findAll().iterator().next().descriptor();
      assertThat(descriptor.name()).isEqualTo(library.moduleName());
      assertThat(
              descriptor.exports().stream()
                  .filter(export -> !export.isQualified())
                  .map(ModuleDescriptor.Exports::source))
          .containsExactlyInAnyOrderElementsOf(
              descriptor.packages().stream().filter(name -> !name.contains(".internal")).toList());
      assertThat(descriptor.exports().stream().flatMap(export -> export.targets().stream()))
          .allMatch(target -> target.startsWith("io.arcstore."));
    }
  }

  /** jlink refuses automatic modules, so the mount must resolve with none on the path. */
  @Test
  void theMountNeedsOnlyTheJdkAndBringsTheModuleThatHasDirectIo() throws IOException {
    ModuleFinder ours =
        ModuleFinder.of(modular().stream().map(ProjectModule::classes).toArray(Path[]::new));
    Configuration resolved =
        Configuration.empty().resolve(ours, ModuleFinder.ofSystem(), Set.of("io.arcstore.nio"));
    assertThat(resolved.modules().stream().map(ResolvedModule::name))
        .contains("io.arcstore.pool", "jdk.unsupported");
  }

  private static List<ProjectModule> modular() throws IOException {
    return ProjectModule.allUnder(Path.of("..")).stream()
        .filter(module -> Files.exists(module.classes().resolve("module-info.class")))
        .toList();
  }
}
