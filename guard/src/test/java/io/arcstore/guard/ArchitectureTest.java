package io.arcstore.guard;

import static com.tngtech.archunit.base.DescribedPredicate.describe;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.GeneralCodingRules.NO_CLASSES_SHOULD_ACCESS_STANDARD_STREAMS;
import static java.util.Map.entry;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.Dependency;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import com.tngtech.archunit.lang.ArchRule;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

/** The shape of the whole project. */
class ArchitectureTest {
  /** What each module uses. It may also use whatever those do. */
  private static final Map<String, List<String>> ARROWS =
      Map.ofEntries(
          entry("tunables", List.of()),
          entry("vdev", List.of("tunables")),
          entry("testkit", List.of("vdev")),
          entry("arc-core", List.of("tunables")),
          entry("l2arc", List.of("arc-core", "vdev")),
          entry("tier", List.of("vdev")),
          entry("pool", List.of("l2arc", "tier")),
          entry("nio", List.of("pool")),
          entry("h2", List.of("nio")),
          entry("mapdb", List.of("nio")),
          entry("ignite", List.of("pool")),
          entry("chronicle", List.of("pool")),
          entry("micrometer", List.of("pool")),
          entry("stress", List.of("h2", "chronicle", "testkit")),
          entry("examples", List.of("h2", "mapdb")),
          entry("cli", List.of("stress")),
          entry("bench", List.of("stress")));

  /**
   * The packages in each library's {@code internal} package, which is written as a dot. Each may
   * use only those after an arrow to its right, so there is no cycle. Public packages are left out:
   * they both open the engine and are implemented by it.
   */
  private static final Map<String, String> LAYERS =
      Map.ofEntries(
          entry("tunables", ". time"),
          entry("vdev", "cache disk format queue -> ."),
          entry(
              "arc-core",
              ". -> feed -> access -> pin -> budget -> policy -> table buffer lock -> memory"),
          entry("l2arc", ". -> feed verify -> admission -> device -> index -> catalog -> format"),
          entry("tier", ". -> recovery -> origin -> state -> format policy"),
          entry(
              "pool", ". -> control handle -> read write -> warm sync -> file -> stats -> latency"),
          entry("nio", "."));

  private static final Set<String> TOOLS = Set.of("testkit", "stress", "cli", "bench", "examples");

  /** Each of these is supported for good. Think before adding one. */
  private static final List<String> PUBLIC_TYPES =
      List.of(
          "CacheDevice",
          "CacheDevice$State",
          "FileStatistics",
          "Pool",
          "Pool$Builder",
          "PoolFile",
          "PoolFile$Migration",
          "Statistics",
          "Statistics$Source",
          "arc.BlockCache",
          "arc.BlockCache$Builder",
          "arc.BlockCache$Loader",
          "arc.CacheFullException",
          "arc.EditedBlock",
          "arc.PinnedBlock",
          "chronicle.EditedBytes",
          "chronicle.PinnedBytes",
          "h2.ArcDriver",
          "h2.ArcH2",
          "ignite.ArcFileIOFactory",
          "mapdb.ArcVolumeFactory",
          "micrometer.PoolMetrics",
          "nio.ArcFileSystems");

  private static final String ROOT = "io.arcstore";
  private static final JavaClasses ALL =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .withImportOption(location -> !location.contains("jmh_generated"))
          .importPackages(ROOT);
  private static final JavaClasses LIBRARY =
      ALL.that(describe("are in the library", type -> !TOOLS.contains(moduleOf(type))));

  @Test
  void everyModuleIsSeenAndKeepsToItsOwnPackages() {
    assertThat(ALL.stream().map(ArchitectureTest::moduleOf).distinct())
        .containsExactlyInAnyOrderElementsOf(ARROWS.keySet());
    for (JavaClass type : ALL) {
      assertThat(type.getSource().orElseThrow().getUri().toString())
          .matches(".*[/-]" + moduleOf(type) + "(/target/|-\\d).*");
    }
  }

  @Test
  void arrowsPointOneWay() {
    ARROWS.keySet().forEach(module -> keepsTo(ARROWS, module).check(ALL));
  }

  @Test
  void aUseWithNoArrowIsCaught() {
    Map<String, List<String>> fewer = new HashMap<>(ARROWS);
    fewer.put("h2", List.of("pool"));
    assertThat(keepsTo(fewer, "h2").evaluate(ALL).getFailureReport().toString())
        .contains("io.arcstore.nio.ArcFileSystems");
  }

  @Test
  void packagesKeepToTheirLayers() {
    assertThat(layerViolations(LAYERS)).isEmpty();
  }

  @Test
  void aUseAgainstTheLayersOrAPackageInNoLayerIsCaught() {
    Map<String, String> wrong = new HashMap<>(LAYERS);
    wrong.put("vdev", ". -> disk");
    assertThat(layerViolations(wrong))
        .anyMatch(violation -> violation.matches(".*vdev.internal.disk.* uses .*"))
        .contains("io.arcstore.vdev.internal.cache is in no layer");
  }

  @Test
  void theLibraryNeverUsesTheTestkit() {
    noClasses().should().dependOnClassesThat().resideInAPackage(ROOT + ".testkit..").check(LIBRARY);
  }

  @Test
  void noTwoLibraryClassesShareAName() {
    Map<String, List<String>> byName =
        LIBRARY.stream()
            .filter(type -> type.isTopLevelClass() && !type.getSimpleName().equals("package-info"))
            .collect(
                Collectors.groupingBy(
                    JavaClass::getSimpleName,
                    Collectors.mapping(JavaClass::getName, Collectors.toList())));
    assertThat(byName.values().stream().filter(names -> names.size() > 1)).isEmpty();
  }

  @Test
  void thePublicTypesAreThoseListed() {
    assertThat(supportedTypes().stream().map(type -> type.getName().substring(ROOT.length() + 1)))
        .containsExactlyInAnyOrderElementsOf(PUBLIC_TYPES);
  }

  @Test
  void noInternalTypeShowsInAPublicSignature() {
    for (JavaClass type : supportedTypes()) {
      assertThat(
              type.getMembers().stream()
                  .filter(member -> member.getModifiers().contains(JavaModifier.PUBLIC))
                  .flatMap(member -> member.getAllInvolvedRawTypes().stream())
                  .filter(used -> used.getName().startsWith(ROOT) && isInternal(used)))
          .as(type.getName())
          .isEmpty();
    }
  }

  @Test
  void onlyTheToolsPrint() {
    NO_CLASSES_SHOULD_ACCESS_STANDARD_STREAMS.check(LIBRARY);
    assertThat(NO_CLASSES_SHOULD_ACCESS_STANDARD_STREAMS.evaluate(ALL).hasViolation()).isTrue();
  }

  private static ArchRule keepsTo(Map<String, List<String>> arrows, String module) {
    Set<String> allowed = reach(arrows, module);
    return noClasses()
        .that(describe("are in " + module, type -> moduleOf(type).equals(module)))
        .should()
        .dependOnClassesThat(
            describe(
                "are in a module other than " + allowed,
                used -> used.getName().startsWith(ROOT) && !allowed.contains(moduleOf(used))));
  }

  private static Set<String> layerViolations(Map<String, String> layers) {
    Set<String> violations = new TreeSet<>();
    for (JavaClass type : LIBRARY.that(describe("are internal", ArchitectureTest::isInternal))) {
      int layer = layerOf(type, layers);
      if (layer < 0) {
        violations.add(type.getPackageName() + " is in no layer");
      }
      for (Dependency dependency : type.getDirectDependenciesFromSelf()) {
        JavaClass used = dependency.getTargetClass().getBaseComponentType();
        if (used.getName().startsWith(ROOT)
            && isInternal(used)
            && moduleOf(used).equals(moduleOf(type))
            && !used.getPackageName().equals(type.getPackageName())
            && layerOf(used, layers) <= layer) {
          violations.add(type.getName() + " uses " + used.getName());
        }
      }
    }
    return violations;
  }

  /** Returns the number of arrows to the left of an internal type's package, or -1. */
  private static int layerOf(JavaClass type, Map<String, String> layers) {
    String name = type.getPackageName().replaceFirst(".*\\.internal\\.?", "");
    List<String> rows = List.of(layers.getOrDefault(moduleOf(type), "").split(" -> "));
    for (int layer = 0; layer < rows.size(); layer++) {
      if (List.of(rows.get(layer).split(" ")).contains(name.isEmpty() ? "." : name)) {
        return layer;
      }
    }
    return -1;
  }

  private static Set<String> reach(Map<String, List<String>> arrows, String module) {
    Set<String> reached = new TreeSet<>(Set.of(module));
    arrows.get(module).forEach(used -> reached.addAll(reach(arrows, used)));
    return reached;
  }

  private static String moduleOf(JavaClass type) {
    String[] parts = type.getPackageName().split("\\.");
    String first = parts.length > 2 ? parts[2] : "internal";
    return switch (first) {
      case "internal" -> "pool";
      case "arc" -> "arc-core";
      default -> first;
    };
  }

  private static Set<JavaClass> supportedTypes() {
    return LIBRARY.stream()
        .filter(type -> isVisible(type) && !isInternal(type))
        .collect(Collectors.toSet());
  }

  private static boolean isVisible(JavaClass type) {
    return type.getModifiers().contains(JavaModifier.PUBLIC)
        && type.getEnclosingClass().map(ArchitectureTest::isVisible).orElse(true);
  }

  private static boolean isInternal(JavaClass type) {
    return (type.getPackageName() + ".").contains(".internal.");
  }
}
