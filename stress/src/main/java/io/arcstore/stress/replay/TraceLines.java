package io.arcstore.stress.replay;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.github.luben.zstd.ZstdInputStreamNoFinalizer;
import java.io.Closeable;
import java.io.EOFException;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.PushbackInputStream;
import java.io.Reader;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.zip.GZIPInputStream;
import org.jspecify.annotations.Nullable;
import org.tukaani.xz.XZInputStream;

/**
 * The lines of a text file, in bounded memory. Compression and encoding are told from the first
 * bytes, never from the name.
 */
final class TraceLines implements Closeable {
  private static final int MAX_LINE_CHARS = 1000;
  private static final int MAGIC_BYTES = 6;
  private static final int XZ_MEMORY_LIMIT_KIB = 100 << 10;
  private static final char BYTE_ORDER_MARK = '\uFEFF';

  private final Path path;
  private final Reader reader;
  private final char[] chunk = new char[1 << 14];
  private final StringBuilder line = new StringBuilder();
  private int position;
  private int limit;
  private boolean afterReturn;
  private long number;

  TraceLines(Path path) throws IOException {
    this.path = path;
    InputStream file = new FileInputStream(path.toFile());
    try {
      reader = decode(decompress(file));
    } catch (IOException e) {
      file.close();
      throw unreadable(e);
    }
  }

  /** Returns the next line without its ending (LF, CRLF or CR), or null after the last. */
  @Nullable String next() {
    number++;
    line.setLength(0);
    while (position < limit || refill()) {
      char c = chunk[position++];
      boolean endsCrLf = afterReturn && c == '\n';
      afterReturn = c == '\r';
      if (endsCrLf || c == BYTE_ORDER_MARK) {
        continue;
      }
      if (c == '\n' || c == '\r') {
        return line.toString();
      }
      if (line.length() == MAX_LINE_CHARS) {
        throw refuse("the line is longer than " + MAX_LINE_CHARS + " characters");
      }
      line.append(c);
    }
    return line.isEmpty() ? null : line.toString();
  }

  /** Returns the exception that blames the line last read. */
  IllegalArgumentException refuse(String reason) {
    return new IllegalArgumentException(path + ":" + Math.max(1, number) + ": " + reason);
  }

  @Override
  public void close() throws IOException {
    reader.close();
  }

  private boolean refill() {
    try {
      position = 0;
      limit = Math.max(0, reader.read(chunk));
      return limit > 0;
    } catch (IOException e) {
      throw unreadable(e);
    }
  }

  private IllegalArgumentException unreadable(IOException cause) {
    String why = cause instanceof EOFException ? "it is cut short" : cause.getMessage();
    IllegalArgumentException refusal = refuse("cannot read the file from here on: " + why);
    refusal.initCause(cause);
    return refusal;
  }

  private static InputStream decompress(InputStream source) throws IOException {
    var in = new PushbackInputStream(source, MAGIC_BYTES);
    String magic = peekHex(in);
    if (magic.startsWith("1f8b")) {
      return new GZIPInputStream(in, 1 << 16);
    } else if (magic.matches("(28b52ffd|5.2a4d18).*")) { // a frame, or the skippable one of pzstd
      return new ZstdInputStreamNoFinalizer(in);
    } else if (magic.equals("fd377a585a00")) {
      return new XZInputStream(in, XZ_MEMORY_LIMIT_KIB);
    } else if (magic.matches("(425a683.31|504b0304).*")) {
      throw new IOException("unpack zip and bzip2 first; only gz, zst and xz are read as they are");
    }
    return in;
  }

  private static Reader decode(InputStream source) throws IOException {
    var in = new PushbackInputStream(source, MAGIC_BYTES);
    String magic = peekHex(in);
    // A trace starts with ASCII, so zero bytes give away a wide encoding that has no mark.
    Charset charset = UTF_8;
    if (magic.matches("(fffe|..00)0000.*")) {
      charset = Charset.forName("UTF-32LE");
    } else if (magic.matches("0000(feff|00..).*")) {
      charset = Charset.forName("UTF-32BE");
    } else if (magic.matches("(fffe|..00).*")) {
      charset = UTF_16LE;
    } else if (magic.matches("(feff|00..).*")) {
      charset = UTF_16BE;
    }
    return new InputStreamReader(in, charset);
  }

  private static String peekHex(PushbackInputStream in) throws IOException {
    byte[] first = new byte[MAGIC_BYTES];
    int length = in.readNBytes(first, 0, first.length);
    in.unread(first, 0, length);
    return HexFormat.of().formatHex(Arrays.copyOf(first, length));
  }
}
