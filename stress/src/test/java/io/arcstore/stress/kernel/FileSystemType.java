package io.arcstore.stress.kernel;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/** The file systems that the suite runs on, each about as small as it can be made. */
enum FileSystemType {
  EXT4("64M", "-b", "4096", "-m", "0", "-E", "lazy_itable_init=0"),
  XFS("320M"),
  BTRFS("128M", "--metadata", "single");

  private final String size;
  private final List<String> options;

  FileSystemType(String size, String... options) {
    this.size = size;
    this.options = List.of(options);
  }

  void format(Path image) {
    Shell.run("truncate", "--size", size, image);
    List<Object> command = new ArrayList<>(List.of(mkfs(), "-q"));
    command.addAll(options);
    command.add(image);
    Shell.run(command.toArray());
  }

  String mkfs() {
    return "mkfs." + this;
  }

  boolean hasShutdownCall() {
    return this != BTRFS;
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
