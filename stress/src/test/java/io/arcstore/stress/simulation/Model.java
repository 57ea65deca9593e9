package io.arcstore.stress.simulation;

import io.arcstore.stress.oracle.ModelFile;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * Every file that a run has made. Names are the simulated directory's, since the engine caches
 * none; deleted files are remembered, since a power cut can bring them back.
 */
final class Model {
  private final Machine machine;
  private final Map<Object, ModelFile> files = new LinkedHashMap<>();

  Model(Machine machine) {
    this.machine = machine;
  }

  ModelFile named(String name) throws IOException {
    return files.computeIfAbsent(
        machine.outside.identity(name),
        unused -> new ModelFile("file" + files.size(), machine::epoch));
  }

  /** Returns one of the file's names, or null if it has none left. */
  String nameOf(ModelFile file) throws IOException {
    for (String name : machine.names()) {
      if (named(name) == file) {
        return name;
      }
    }
    return null;
  }

  void powerWasCut() throws IOException {
    for (String name : machine.names()) {
      named(name).powerWasCut();
    }
  }

  boolean hasUnstableFiles() {
    return files.values().stream().anyMatch(ModelFile::isUnstable);
  }

  void restarted() {
    files.values().forEach(ModelFile::restarted);
  }

  /** Checks that the origin's files are what was written, which needs a clean tier or none. */
  void checkOrigin() throws IOException {
    for (String name : machine.names()) {
      named(name).resolve(machine.outside.read(name));
    }
  }
}
