package io.arcstore.examples;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.nio.internal.IdleMounts;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ExamplesTest {
  private static final String SOME_HITS = "hits: [1-9]\\d*\\R";

  /** For stores that keep what they write on the heap, and read nothing on their first run. */
  private static final String ANY_HITS = "hits: \\d+\\R";

  @TempDir Path data;
  @TempDir Path ssd;

  private interface Program {
    void main(String[] args) throws Exception;
  }

  @Test
  void mvStoreReadsBackWhatItStored() throws Exception {
    printsOnEachRun(MvStoreExample::main, "1234 squared is 1522756\\R" + SOME_HITS);
  }

  @Test
  void jdbcSumsItsRows() throws Exception {
    printsOnEachRun(JdbcExample::main, "items ordered: 3000\\R");
  }

  @Test
  void springBootSumsItsRows() throws Exception {
    printsOnEachRun(SpringBootExample::main, "items ordered: 3000\\R");
  }

  @Test
  void mapDbFindsItsKey() throws Exception {
    printsOnEachRun(MapDbExample::main, "123 in binary is 1111011\\R" + SOME_HITS);
  }

  @Test
  void nitriteCountsItsDocuments() throws Exception {
    printsOnEachRun(NitriteExample::main, "large orders: 400\\R" + ANY_HITS);
  }

  @Test
  void eclipseStoreLoadsItsGraph() throws Exception {
    printsOnEachRun(EclipseStoreExample::main, "255 in hexadecimal is ff\\R" + ANY_HITS);
  }

  @Test
  void luceneFindsItsDocuments() throws Exception {
    printsOnEachRun(LuceneExample::main, "documents found: 100\\R" + SOME_HITS);
  }

  @Test
  void thePinnedStoreFindsItsKey() throws Exception {
    printsOnEachRun(PinnedStoreExample::main, "1234 cubed is 1879080904\\R" + SOME_HITS);
  }

  /** The second run finds the files and the cache device of the first. */
  private void printsOnEachRun(Program program, String pattern) throws Exception {
    PrintStream console = System.out;
    try {
      for (int run = 0; run < 2; run++) {
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        System.setOut(new PrintStream(output, true, UTF_8));
        program.main(new String[] {data.toString(), ssd.resolve("l2arc").toString()});
        IdleMounts.closeAll(); // as the end of a process does
        assertThat(output.toString(UTF_8)).matches(pattern);
      }
    } finally {
      System.setOut(console);
    }
    assertThat(ssd.resolve("l2arc")).isNotEmptyFile();
  }
}
