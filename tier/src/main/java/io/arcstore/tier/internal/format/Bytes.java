package io.arcstore.tier.internal.format;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/** The format's checksum and its strings. */
public final class Bytes {
  private Bytes() {}

  /** Returns the CRC-32C of the remaining bytes, and leaves them remaining. */
  public static int checksum(ByteBuffer bytes) {
    var crc = new CRC32C();
    crc.update(bytes.duplicate());
    return (int) crc.getValue();
  }

  /** Returns a checksum that holds only at one place in one journal. */
  static int checksum(ByteBuffer bytes, long salt, long offset) {
    var crc = new CRC32C();
    crc.update(ByteBuffer.allocate(2 * Long.BYTES).putLong(salt).putLong(offset).flip());
    crc.update(bytes.duplicate());
    return (int) crc.getValue();
  }

  static void putText(ByteBuffer out, String text) {
    byte[] bytes = text.getBytes(UTF_8);
    out.putShort((short) bytes.length).put(bytes);
  }

  static String getText(ByteBuffer in) {
    byte[] bytes = new byte[in.getShort()];
    in.get(bytes);
    return new String(bytes, UTF_8);
  }
}
