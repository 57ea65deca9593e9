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

/**
 * A small text file, however an editor saved it.
 *
 * @param lines the text, with every kind of space made plain, and no byte-order mark
 * @param isCodePageGuessed whether it is in no Unicode encoding, so that only its ASCII is certain
 */
record TextFile(List<String> lines, boolean isCodePageGuessed) {
  static final int MAX_BYTES = 1 << 20;

  static TextFile read(Path file) {
    byte[] bytes = readBytes(file);
    try {
      return new TextFile(split(file, decodeUnicode(bytes)), false);
    } catch (CharacterCodingException notUtf8) {
      // Latin-1, with the quotes that Windows adds to it. A mark may precede it all the same.
      String latin = new String(bytes, Charset.forName("windows-1252"));
      return new TextFile(split(file, latin.replaceFirst("^\u00EF\u00BB\u00BF", "")), true);
    }
  }

  private static List<String> split(Path file, String decoded) {
    String text = decoded.replace("\uFEFF", "").replaceAll("\\h|\\f", " ");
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

  private static byte[] readBytes(Path file) {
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
  private static String decodeUnicode(byte[] bytes) throws CharacterCodingException {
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
    return UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
  }
}
