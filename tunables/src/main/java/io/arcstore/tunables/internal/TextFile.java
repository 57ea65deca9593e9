package io.arcstore.tunables.internal;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Reads a small text file, however an editor saved it. */
final class TextFile {
  static final int MAX_BYTES = 1 << 20;

  private TextFile() {}

  /** Returns the lines, with every kind of space made plain, and no byte-order mark. */
  static List<String> lines(Path file) {
    String text = decode(read(file)).replace("\uFEFF", "").replaceAll("\\h|\\f", " ");
    var lines = new ArrayList<String>();
    // DOS ends a file with Ctrl-Z.
    for (String line : text.replaceFirst("\\x1A\\s*+$", "").lines().toList()) {
      if (line.chars().anyMatch(c -> c < ' ')) {
        throw new IllegalArgumentException(
            "%s, line %d: it has a control character, so this is not a text file"
                .formatted(file, lines.size() + 1));
      }
      lines.add(line);
    }
    return lines;
  }

  private static byte[] read(Path file) {
    if (Files.isDirectory(file)) {
      throw new IllegalArgumentException("config=" + file + ": it is a folder, not a file");
    }
    try (InputStream in = Files.newInputStream(file)) {
      byte[] bytes = in.readNBytes(MAX_BYTES + 1);
      if (bytes.length > MAX_BYTES) {
        throw new IllegalArgumentException(
            "config=" + file + ": it is over 1 MiB, too large for a tuning file");
      }
      return bytes;
    } catch (NoSuchFileException e) {
      throw new IllegalArgumentException("config=" + file + ": there is no such file", e);
    } catch (AccessDeniedException e) {
      throw new IllegalArgumentException("config=" + file + ": permission denied", e);
    } catch (IOException e) {
      throw new IllegalArgumentException("config=" + file + ": " + e.getMessage(), e);
    }
  }

  /** A tuning file starts with an ASCII character, so zero bytes give a wide encoding away. */
  private static String decode(byte[] bytes) {
    if (bytes.length >= 4 && bytes[0] == 0 && bytes[1] == 0) {
      return new String(bytes, Charset.forName("UTF-32BE"));
    }
    if (bytes.length >= 4 && bytes[2] == 0 && bytes[3] == 0) {
      return new String(bytes, Charset.forName("UTF-32LE"));
    }
    if (bytes.length >= 2) {
      int start = ((bytes[0] & 0xFF) << 8) | (bytes[1] & 0xFF);
      if (start == 0xFEFF || bytes[0] == 0) {
        return new String(bytes, UTF_16BE);
      }
      if (start == 0xFFFE || bytes[1] == 0) {
        return new String(bytes, UTF_16LE);
      }
    }
    try {
      return UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
    } catch (CharacterCodingException notUtf8) {
      // Latin-1, with the quotes that Windows adds to it. A mark may precede it all the same.
      String latin = new String(bytes, Charset.forName("windows-1252"));
      return latin.startsWith("\u00EF\u00BB\u00BF") ? latin.substring(3) : latin;
    }
  }
}
