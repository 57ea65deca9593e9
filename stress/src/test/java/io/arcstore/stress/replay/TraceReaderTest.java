package io.arcstore.stress.replay;

import static io.arcstore.stress.replay.TraceFormat.ARC;
import static io.arcstore.stress.replay.TraceFormat.CLOUDPHYSICS;
import static io.arcstore.stress.replay.TraceFormat.LIRS;
import static io.arcstore.stress.replay.TraceFormat.MSR;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import com.github.luben.zstd.ZstdOutputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.tukaani.xz.LZMA2Options;
import org.tukaani.xz.XZOutputStream;

class TraceReaderTest {
  private static final Map<TraceFormat, String> SAMPLES =
      Map.of(
          ARC, "10 3 0 0\n7 1 0 1\n",
          LIRS, "5\n*\n\n6\n",
          CLOUDPHYSICS, "version,time,op,size,lbn\n1,2,28,1024,7\n1,3,2A,512,9\n",
          MSR, "100,web,4,Read,8192,100,7\n200,web,0,Write,0,512,7\n300,db,4,Read,1,2,7\n");
  private static final List<String> PACKINGS = List.of("plain", "gz", "zst", "xz");

  @TempDir Path folder;

  @Test
  void readsEachFormatInItsOwnUnits() throws IOException {
    assertThat(sample(ARC))
        .containsExactly(new Request(0, 0, false, 5120, 1536), new Request(0, 0, false, 3584, 512));
    assertThat(sample(LIRS))
        .containsExactly(
            new Request(0, 0, false, 20480, 4096), new Request(0, 0, false, 24576, 4096));
    assertThat(sample(CLOUDPHYSICS))
        .containsExactly(
            new Request(20_000_000, 0, false, 3584, 1024),
            new Request(30_000_000, 0, true, 4608, 512));
    assertThat(sample(MSR))
        .containsExactly(
            new Request(100, 0, false, 8192, 100),
            new Request(200, 1, true, 0, 512),
            new Request(300, 2, false, 1, 2));
  }

  @ParameterizedTest
  @CsvSource({"0,0,0", "0,4096,1", "0,4097,2", "4095,2,2", "4096,1,1", "3584,8192,3", "5,0,0"})
  void aRequestTouchesEveryBlockThatItOverlaps(long offset, int length, int blocks) {
    assertThat(new Request(0, 0, false, offset, length).blocks(4096)).isEqualTo(blocks);
  }

  @ParameterizedTest
  @EnumSource
  void readsTheSameHoweverTheFileWasSaved(TraceFormat format) throws IOException {
    String text = SAMPLES.get(format);
    List<Request> expected = sample(format);
    for (String variant :
        List.of(
            text.replace("\n", "\r\n"),
            text.replace("\n", "\r"),
            text.replace("\n", " \n\n  \n"),
            text.replace("\n", ",\n,,,\n"),
            text.replace(',', ';'),
            text.replaceAll("[ ,]", "\t"),
            text.replaceAll("[^ ,\n]+", "\"$0\""),
            text.strip(),
            "# a note\n" + String.join(",", format.columns()) + "\n" + text)) {
      assertThat(read(format, variant.getBytes(UTF_8))).as(variant).isEqualTo(expected);
    }
    for (String charset : List.of("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE")) {
      for (String mark : List.of("", "\uFEFF")) {
        for (String packing : PACKINGS) {
          assertThat(read(format, pack(packing, (mark + text).getBytes(charset))))
              .as("%s in %s", charset, packing)
              .isEqualTo(expected);
        }
      }
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          ARC          | 5 x 0 0                      | count is
          ARC          | 5 1                          | start count ignored ignored
          ARC          | -5 1 0 0                     | start is
          ARC          | 5 99999999999 0 0            | from 0 to 2097152
          ARC          | 99999999999999999999 1 0 0   | start is
          LIRS         | #N/A                         | block is
          LIRS         | 1.5                          | block is
          LIRS         | 1,000                        | a line of the lirs format
          CLOUDPHYSICS | 1,2,35,512,9                 | 28 (a read) or 2a (a write)
          CLOUDPHYSICS | 1,2,28,,9                    | size is
          CLOUDPHYSICS | version,time,op,bytes,lbn    | time is
          MSR          | 1,h,0,Trim,0,512,0           | Read or Write
          MSR          | 1.28E+17,h,0,Read,0,512,0    | Timestamp is
          MSR          | 1,h,0,Read,0,1073741825,0    | Size is
          """)
  void refusesABadLineByFileAndNumber(TraceFormat format, String line, String reason) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> read(format, ("\r\n\r\n" + line + "\r\n").getBytes(UTF_8)))
        .withMessageStartingWith(folder.resolve("trace") + ":3: ")
        .withMessageContaining(reason);
  }

  @ParameterizedTest
  @EnumSource
  void titleRowsAndASeparatorLineMayStandAboveTheHeader(TraceFormat format) throws IOException {
    String table = String.join(",", format.columns()) + "\n" + SAMPLES.get(format);
    for (String variant :
        List.of(
            "Disk trace, week 12\n2024-03-01 export;;;\n\n" + table,
            "sep=;\r\n" + table.replaceAll("[ ,]", ";"),
            "\"SEP=|\"\nA title\n" + table.replaceAll("[ ,]", "|"),
            "sep=\t\n" + SAMPLES.get(format).replaceAll("[ ,]", "\t"))) {
      assertThat(read(format, variant.getBytes(UTF_8))).as(variant).isEqualTo(sample(format));
    }
  }

  @ParameterizedTest
  @CsvSource({"'1x\n5\nblock\n6', 1", "'block\nTitle\nblock\n6', 2", "'5\nTitle\nblock\n6', 2"})
  void aWrongLineAmongTheRequestsIsNeverTakenForATitle(String text, int line) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> read(LIRS, text.getBytes(UTF_8)))
        .withMessageStartingWith(folder.resolve("trace") + ":" + line + ": block is");
  }

  @Test
  void aHeaderMayReorderAndAddColumns() throws IOException {
    String text = "LBN,note,size,op,time,version\n7,a,1024,28,2,1\n9,,512,2a,3,1\n";
    assertThat(read(CLOUDPHYSICS, text.getBytes(UTF_8))).isEqualTo(sample(CLOUDPHYSICS));
  }

  @Test
  void refusesAnEndlessLineWithoutReadingIt() throws IOException {
    Path path = folder.resolve("zeros");
    try (var file = new RandomAccessFile(path.toFile(), "rw")) {
      file.setLength(1L << 36);
    }
    assertThatIllegalArgumentException()
        .isThrownBy(() -> new Trace(path, LIRS).forEach(request -> {}))
        .withMessage(path + ":1: the line is longer than 1000 characters");
  }

  @Test
  void refusesATraceWithNoRequests() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> read(LIRS, new byte[0]))
        .withMessageEndingWith("holds no requests");
  }

  @ParameterizedTest
  @ValueSource(strings = {"gz", "zst", "xz"})
  void refusesAnArchiveThatIsCutShort(String packing) throws IOException {
    byte[] whole = pack(packing, "123\n456\n".repeat(1000).getBytes(UTF_8));
    for (int length = 8; length < whole.length; length++) {
      byte[] cut = Arrays.copyOf(whole, length);
      assertThatIllegalArgumentException()
          .as("cut at %d of %d", length, whole.length)
          .isThrownBy(() -> read(LIRS, cut))
          .withMessageContaining("cannot read the file");
    }
  }

  @ParameterizedTest
  @EnumSource
  void damagedInputGivesSaneRequestsOrARefusal(TraceFormat format) throws IOException {
    long seed = Long.getLong("arcstore.seed", 1);
    var random = new Random(seed);
    int accepted = 0;
    int refused = 0;
    for (String packing : PACKINGS) {
      byte[] intact = pack(packing, SAMPLES.get(format).getBytes(UTF_8));
      for (int round = 0; round < (packing.equals("plain") ? 1000 : 100); round++) {
        String where = "seed " + seed + ", " + packing + ", round " + round;
        try {
          for (Request request : read(format, damage(intact, random))) {
            assertThat(request.offset()).as(where).isBetween(0L, TraceReader.MAX_OFFSET);
            assertThat(request.length()).as(where).isBetween(0, TraceReader.MAX_LENGTH);
            assertThat(request.ticks()).as(where).isNotNegative();
          }
          accepted++;
        } catch (RuntimeException e) {
          assertThat(e)
              .as(where)
              .isExactlyInstanceOf(IllegalArgumentException.class)
              .hasMessageMatching(".*trace:(\\d+:)? \\p{Print}{1,250}");
          refused++;
        }
      }
    }
    assertThat(List.of(accepted, refused)).allMatch(count -> count > 20);
  }

  private static byte[] damage(byte[] intact, Random random) {
    var out = new ByteArrayOutputStream();
    String likely = "0123456789,; \t\r\n\"-#*";
    for (byte b : intact) {
      switch (random.nextInt(3 * intact.length)) {
        case 0 -> out.write(random.nextInt(256));
        case 1 -> out.write(likely.charAt(random.nextInt(likely.length())));
        case 2 -> out.writeBytes("9".repeat(random.nextInt(25)).getBytes(UTF_8));
        case 3 -> out.write(b ^ (1 << random.nextInt(8)));
        default -> out.write(b);
      }
    }
    return out.toByteArray();
  }

  private static byte[] pack(String packing, byte[] plain) throws IOException {
    var packed = new ByteArrayOutputStream();
    try (OutputStream out =
        switch (packing) {
          case "gz" -> new GZIPOutputStream(packed);
          case "zst" -> new ZstdOutputStream(packed);
          case "xz" -> new XZOutputStream(packed, new LZMA2Options(0));
          default -> packed;
        }) {
      out.write(plain);
    }
    return packed.toByteArray();
  }

  private List<Request> sample(TraceFormat format) throws IOException {
    return read(format, SAMPLES.get(format).getBytes(UTF_8));
  }

  private List<Request> read(TraceFormat format, byte[] contents) throws IOException {
    Path path = folder.resolve("trace");
    Files.deleteIfExists(path); // ext4 flushes a file that is truncated and written again
    List<Request> requests = new ArrayList<>();
    new Trace(Files.write(path, contents), format).forEach(requests::add);
    return requests;
  }
}
