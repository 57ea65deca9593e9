package io.arcstore.guard;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** One Maven module of the project, as its folder and POM describe it. */
record ProjectModule(Path folder, String pom) {

  static List<ProjectModule> allUnder(Path root) throws IOException {
    var modules = new ArrayList<ProjectModule>();
    for (String name : at(root).values("module")) {
      modules.add(at(root.resolve(name)));
    }
    return modules;
  }

  /** Lists the artifacts, the libraries' module names and services, and what the BOM holds. */
  static List<String> describeAllUnder(Path root) throws IOException {
    var lines = new ArrayList<String>();
    for (ProjectModule module : allUnder(root)) {
      lines.add(module.artifact());
      if (module.isLibrary()) {
        lines.add(module.artifact() + " is the module " + module.moduleName());
        for (Path service : module.files("META-INF/services")) {
          lines.add(module.artifact() + " provides " + service.getFileName());
        }
      }
    }
    at(root.resolve("bom")).values("artifactId").forEach(name -> lines.add("the BOM has " + name));
    at(root.resolve("cli")).values("outputFile").forEach(name -> lines.add("cli builds " + name));
    return lines;
  }

  private static ProjectModule at(Path folder) throws IOException {
    return new ProjectModule(folder, Files.readString(folder.resolve("pom.xml")));
  }

  String artifact() {
    String own = pom.replaceFirst("(?s)<parent>.*?</parent>", "");
    return values("groupId").get(0)
        + ":"
        + new ProjectModule(folder, own).values("artifactId").get(0);
  }

  boolean isLibrary() {
    return !values("arcstore.tool").contains("true") && !values("packaging").contains("pom");
  }

  String moduleName() {
    return values("module.name").get(0);
  }

  Path classes() {
    return folder.resolve("target/classes");
  }

  /** Returns the compiled files under a folder, relative to {@link #classes}. */
  List<Path> files(String under) throws IOException {
    if (!Files.isDirectory(classes().resolve(under))) {
      return List.of();
    }
    try (Stream<Path> files = Files.walk(classes().resolve(under))) {
      return files.filter(Files::isRegularFile).map(classes()::relativize).toList();
    }
  }

  private List<String> values(String element) {
    return Pattern.compile("<" + Pattern.quote(element) + ">([^<]*)<")
        .matcher(pom)
        .results()
        .map(match -> match.group(1))
        .toList();
  }
}
