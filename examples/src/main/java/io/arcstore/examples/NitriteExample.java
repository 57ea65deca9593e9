package io.arcstore.examples;

import io.arcstore.h2.ArcH2;
import io.arcstore.nio.ArcFileSystems;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.dizitart.no2.Nitrite;
import org.dizitart.no2.collection.Document;
import org.dizitart.no2.collection.NitriteCollection;
import org.dizitart.no2.filters.FluentFilter;
import org.dizitart.no2.mvstore.MVStoreModule;

/** A Nitrite collection on a mount. Nitrite stores it in an H2 MVStore. */
public final class NitriteExample {
  private NitriteExample() {}

  /** Takes an existing directory for the store, and a file for the L2ARC. */
  public static void main(String[] args) throws IOException {
    Map<String, String> settings =
        Map.of("zfs_arc_max", "64M", "cache_device", args[1], "cache_size", "128M");
    try (FileSystem fs = ArcFileSystems.mount(Path.of(args[0]), settings)) {
      String fileName = ArcH2.fileName(fs.getPath("/orders.db"));
      MVStoreModule store = MVStoreModule.withConfig().filePath(fileName).build();
      try (Nitrite db = Nitrite.builder().loadModule(store).openOrCreate()) {
        NitriteCollection orders = db.getCollection("orders");
        for (long id = orders.size(); id < 1000; id++) {
          orders.insert(Document.createDocument("id", id).put("items", 1 + id % 5));
        }
        long large = orders.find(FluentFilter.where("items").gte(4L)).size();
        System.out.println("large orders: " + large);
      }
      System.out.println("hits: " + Files.getFileStore(fs.getPath("/")).getAttribute("arc:hits"));
    }
  }
}
