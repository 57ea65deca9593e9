package io.arcstore.vdev.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.File;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharsetDecoder;
import java.nio.file.FileSystems;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.StringJoiner;

/**
 * Converts between paths and the strings that name an origin's files, without loss.
 *
 * <p>A Unix file name is bytes, and {@code Path.toString} garbles those that the locale cannot
 * decode. Such a name is read as UTF-8 instead, and each byte that is not valid UTF-8 becomes the
 * lone surrogate U+DC00 plus that byte. Every other name is spelled as the JDK spells it. A file
 * URI is the JDK's only way to and from the raw bytes.
 */
public final class FileNames {
  private static final int ESCAPE_BASE = 0xDC00;

  private FileNames() {}

  /** Returns {@code directory.resolve(name)}, also for a name that the locale cannot encode. */
  public static Path resolve(Path directory, String name) {
    try {
      return directory.resolve(name);
    } catch (InvalidPathException e) {
      if (!hasByteNames(directory) || name.indexOf('\0') >= 0) {
        throw e;
      }
      Path path = name.startsWith("/") ? Path.of("/") : directory;
      for (String element : name.split("/", -1)) {
        path = path.resolve(elementOf(element));
      }
      return path;
    }
  }

  /** Returns the elements of a path, joined by {@code /}, in the spelling that resolves to them. */
  public static String spell(Path path) {
    var name = new StringJoiner("/", path.isAbsolute() ? "/" : "", "");
    for (Path element : path) {
      name.add(spellElement(element));
    }
    return name.toString();
  }

  /** Returns a name as UTF-8, with each escaped byte restored. Stored names need this form. */
  public static byte[] toBytes(String name) {
    var bytes = new ByteArrayOutputStream(name.length());
    name.codePoints()
        .forEach(
            point -> {
              if (isEscape(point)) {
                bytes.write(point - ESCAPE_BASE);
              } else {
                bytes.writeBytes(Character.toString(point).getBytes(UTF_8));
              }
            });
    return bytes.toByteArray();
  }

  /** The inverse of {@link #toBytes}. */
  public static String fromBytes(byte[] bytes) {
    CharsetDecoder decoder = UTF_8.newDecoder();
    ByteBuffer input = ByteBuffer.wrap(bytes);
    CharBuffer name = CharBuffer.allocate(bytes.length);
    while (decoder.decode(input, name, true).isError()) {
      name.put(escape(input.get()));
    }
    return name.flip().toString();
  }

  private static String spellElement(Path element) {
    String plain = element.toString();
    if (plain.indexOf('\uFFFD') < 0 || !hasByteNames(element)) { // the replacement character
      return plain;
    }
    byte[] bytes = bytesOf(element);
    String decoded = fromBytes(bytes);
    if (elementOf(decoded).equals(element)) {
      return decoded;
    }
    // The locale has these characters, but encodes them as other bytes.
    var escaped = new StringBuilder();
    for (byte each : bytes) {
      escaped.append(each < 0 ? escape(each) : (char) each);
    }
    return escaped.toString();
  }

  private static Path elementOf(String element) {
    try {
      return Path.of(element);
    } catch (InvalidPathException unencodable) {
      if (element.codePoints().anyMatch(point -> isSurrogate(point) && !isEscape(point))) {
        throw unencodable;
      }
      String encoded = HexFormat.of().withPrefix("%").formatHex(toBytes(element));
      return Path.of(URI.create("file:///" + encoded)).getName(0);
    }
  }

  private static byte[] bytesOf(Path element) {
    String encoded = Path.of("/").resolve(element).toUri().getRawPath().replace("/", "");
    var bytes = new ByteArrayOutputStream();
    int at = 0;
    while (at < encoded.length()) {
      boolean quoted = encoded.charAt(at) == '%';
      bytes.write(quoted ? HexFormat.fromHexDigits(encoded, at + 1, at + 3) : encoded.charAt(at));
      at += quoted ? 3 : 1;
    }
    return bytes.toByteArray();
  }

  private static boolean hasByteNames(Path path) {
    return File.separatorChar == '/' && path.getFileSystem().equals(FileSystems.getDefault());
  }

  private static char escape(byte value) {
    return (char) (ESCAPE_BASE + Byte.toUnsignedInt(value));
  }

  private static boolean isEscape(int point) {
    return point >= ESCAPE_BASE + 0x80 && point <= ESCAPE_BASE + 0xFF;
  }

  private static boolean isSurrogate(int point) {
    return Character.getType(point) == Character.SURROGATE;
  }
}
