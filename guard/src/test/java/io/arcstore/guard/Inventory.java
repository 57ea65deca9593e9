package io.arcstore.guard;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collection;
import java.util.Locale;
import java.util.Set;
import java.util.TreeSet;

/**
 * The kinds of name that users depend on. Each is listed, one fact on a line, from the build that
 * is on the class path, so the same code records a release and checks later work against it.
 */
enum Inventory {
  API((root, scratch) -> Signatures.of(ProjectModule.allUnder(root))),
  ARTIFACTS((root, scratch) -> ProjectModule.describeAllUnder(root)),
  SETTINGS((root, scratch) -> PoolNames.settings()),
  STATISTICS((root, scratch) -> PoolNames.statistics(scratch)),
  FLAGS((root, scratch) -> CommandNames.flags()),
  JSON((root, scratch) -> CommandNames.jsonKeys(scratch));

  private final Lister lister;

  private interface Lister {
    Collection<String> list(Path root, Path scratch) throws Exception;
  }

  Inventory(Lister lister) {
    this.lister = lister;
  }

  Set<String> take(Path projectRoot, Path scratch) throws Exception {
    return new TreeSet<>(lister.list(projectRoot, scratch));
  }

  String fileName() {
    return name().toLowerCase(Locale.ROOT) + ".txt";
  }

  /**
   * Records a release. The arguments are its built tree, the lists' folder and a scratch folder.
   */
  public static void main(String[] args) throws Exception {
    for (Inventory inventory : values()) {
      Path scratch = Files.createDirectory(Path.of(args[2], inventory.name()));
      Files.write(
          Path.of(args[1], inventory.fileName()), inventory.take(Path.of(args[0]), scratch));
    }
  }
}
