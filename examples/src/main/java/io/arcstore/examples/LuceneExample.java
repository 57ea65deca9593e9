package io.arcstore.examples;

import io.arcstore.nio.ArcFileSystems;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.TextField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.index.Term;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.search.TermQuery;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.NIOFSDirectory;

/** A Lucene index on a mount. */
public final class LuceneExample {
  private LuceneExample() {}

  /** Takes an existing directory for the index, and a file for the L2ARC. */
  public static void main(String[] args) throws IOException {
    Map<String, String> settings =
        Map.of("zfs_arc_max", "64M", "cache_device", args[1], "cache_size", "128M");
    // Not FSDirectory.open: it would choose to map the files, which a mount refuses.
    try (FileSystem fs = ArcFileSystems.mount(Path.of(args[0]), settings);
        Directory directory = new NIOFSDirectory(fs.getPath("/index"))) {
      IndexWriterConfig afresh =
          new IndexWriterConfig().setOpenMode(IndexWriterConfig.OpenMode.CREATE);
      try (IndexWriter writer = new IndexWriter(directory, afresh)) {
        for (int i = 1; i <= 1000; i++) {
          String text = "Block " + i + (i % 10 == 0 ? " is frequent" : " is recent");
          writer.addDocument(List.of(new TextField("text", text, Field.Store.YES)));
        }
      }
      try (DirectoryReader reader = DirectoryReader.open(directory)) {
        int found = new IndexSearcher(reader).count(new TermQuery(new Term("text", "frequent")));
        System.out.println("documents found: " + found);
      }
      System.out.println("hits: " + ArcFileSystems.pool(fs).statistics().get("hits"));
    }
  }
}
