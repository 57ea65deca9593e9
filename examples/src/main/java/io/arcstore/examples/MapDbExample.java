package io.arcstore.examples;

import io.arcstore.mapdb.ArcVolumeFactory;
import io.arcstore.nio.ArcFileSystems;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.mapdb.DB;
import org.mapdb.Serializer;

/** A MapDB map with transactions, on a mount. */
public final class MapDbExample {
  private MapDbExample() {}

  /** Takes an existing directory for the store, and a file for the L2ARC. */
  public static void main(String[] args) throws IOException {
    Map<String, String> settings =
        Map.of("zfs_arc_max", "64M", "cache_device", args[1], "cache_size", "128M");
    try (FileSystem fs = ArcFileSystems.mount(Path.of(args[0]), settings)) {
      try (DB db = ArcVolumeFactory.openWithTransactions(fs.getPath("/binary.db"))) {
        Map<Integer, String> binary =
            db.treeMap("binary", Serializer.INTEGER, Serializer.STRING).createOrOpen();
        for (int i = 0; i < 1000; i++) {
          binary.put(i, Integer.toBinaryString(i));
        }
        db.commit();
        System.out.println("123 in binary is " + binary.get(123));
      }
      System.out.println("hits: " + Files.getFileStore(fs.getPath("/")).getAttribute("arc:hits"));
    }
  }
}
