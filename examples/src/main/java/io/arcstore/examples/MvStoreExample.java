package io.arcstore.examples;

import io.arcstore.h2.ArcH2;
import io.arcstore.nio.ArcFileSystems;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.MVStore;

/** An H2 MVStore on a mount. */
public final class MvStoreExample {
  private MvStoreExample() {}

  /** Takes an existing directory for the store, and a file for the L2ARC. */
  public static void main(String[] args) throws IOException {
    Map<String, String> settings =
        Map.of("zfs_arc_max", "64M", "cache_device", args[1], "cache_size", "128M");
    try (FileSystem fs = ArcFileSystems.mount(Path.of(args[0]), settings)) {
      String fileName = ArcH2.fileName(fs.getPath("/squares.mv.db"));
      try (MVStore store = MVStore.open(fileName)) {
        MVMap<Integer, Long> squares = store.openMap("squares");
        for (int i = 0; i < 10_000; i++) {
          squares.put(i, (long) i * i);
        }
      }
      try (MVStore store = MVStore.open(fileName)) {
        MVMap<Integer, Long> squares = store.openMap("squares");
        System.out.println("1234 squared is " + squares.get(1234));
      }
      System.out.println("hits: " + Files.getFileStore(fs.getPath("/")).getAttribute("arc:hits"));
    }
  }
}
