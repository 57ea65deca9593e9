package io.arcstore.examples;

import io.arcstore.nio.ArcFileSystems;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.eclipse.store.afs.nio.types.NioFileSystem;
import org.eclipse.store.storage.embedded.types.EmbeddedStorage;
import org.eclipse.store.storage.embedded.types.EmbeddedStorageManager;

/** An EclipseStore object graph on a mount, with no adapter. */
public final class EclipseStoreExample {
  private EclipseStoreExample() {}

  /** Takes an existing directory for the store, and a file for the L2ARC. */
  public static void main(String[] args) throws IOException {
    Map<String, String> settings =
        Map.of("zfs_arc_max", "64M", "cache_device", args[1], "cache_size", "128M");
    try (FileSystem fs = ArcFileSystems.mount(Path.of(args[0]), settings)) {
      Map<Integer, String> hex = new HashMap<>(); // the root object, which start fills
      var directory = NioFileSystem.New(fs).ensureDirectoryPath("graph");
      try (EmbeddedStorageManager storage = EmbeddedStorage.start(hex, directory)) {
        for (int i = hex.size(); i < 1000; i++) {
          hex.put(i, Integer.toHexString(i));
        }
        storage.storeRoot();
        System.out.println("255 in hexadecimal is " + hex.get(255));
      }
      System.out.println("hits: " + Files.getFileStore(fs.getPath("/")).getAttribute("arc:hits"));
    }
  }
}
