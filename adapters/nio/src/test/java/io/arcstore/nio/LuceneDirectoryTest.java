package io.arcstore.nio;

import io.arcstore.Statistics;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.IOContext;
import org.apache.lucene.store.IndexInput;
import org.apache.lucene.store.IndexOutput;
import org.apache.lucene.store.NIOFSDirectory;
import org.apache.lucene.tests.store.BaseDirectoryTestCase;
import org.junit.AfterClass;

/** Lucene's own suite for directories, on a mount over Lucene's mock file systems. */
public class LuceneDirectoryTest extends BaseDirectoryTestCase {
  private static final int TESTS_IN_A_FULL_RUN = 50;
  private static long hits;
  private static long written;
  private static int tests;

  private final Map<Path, FileSystem> mounts = new HashMap<>();

  @Override
  protected Directory getDirectory(Path path) throws IOException {
    FileSystem fs = mounts.get(path);
    if (fs == null) {
      fs = Mounts.mount(Files.createDirectories(path));
      mounts.put(path, fs);
    }
    return new NIOFSDirectory(fs.getPath("/"));
  }

  @Override
  public void tearDown() throws Exception {
    for (FileSystem fs : mounts.values()) {
      Statistics statistics = ArcFileSystems.pool(fs).statistics();
      hits += statistics.get("hits");
      written += statistics.get("origin_write_bytes");
      fs.close();
    }
    tests++;
    super.tearDown();
  }

  @AfterClass
  public static void theSuiteWentThroughTheCache() {
    if (tests >= TESTS_IN_A_FULL_RUN) {
      assertTrue("hits: " + hits, hits > 1000);
      assertTrue("bytes written: " + written, written > 100_000);
    }
  }

  public void testEveryByteIsCountedAndASecondReadStaysInRam() throws IOException {
    Path path = createTempDir();
    byte[] bytes = Mounts.bytes(random().nextLong(), 64 << 12);
    try (Directory directory = getDirectory(path)) {
      FileSystem fs = mounts.get(path);
      try (IndexOutput output = directory.createOutput("a", IOContext.DEFAULT)) {
        output.writeBytes(bytes, bytes.length);
      }
      assertEquals(bytes.length, Mounts.statistic(fs, "origin_write_bytes"));
      // Held open, since a file that is closed within a clock tick of its last change goes cold.
      try (IndexInput first = directory.openInput("a", IOContext.DEFAULT)) {
        assertArrayEquals(bytes, readAll(first));
        long hitsBefore = Mounts.statistic(fs, "hits");
        long readsBefore = Mounts.statistic(fs, "origin_reads");
        try (IndexInput second = directory.openInput("a", IOContext.DEFAULT)) {
          assertArrayEquals(bytes, readAll(second));
        }
        assertTrue(Mounts.statistic(fs, "hits") >= hitsBefore + 64);
        assertEquals(readsBefore, Mounts.statistic(fs, "origin_reads"));
      }
    }
  }

  private static byte[] readAll(IndexInput input) throws IOException {
    byte[] bytes = new byte[(int) input.length()];
    input.readBytes(bytes, 0, bytes.length);
    return bytes;
  }
}
