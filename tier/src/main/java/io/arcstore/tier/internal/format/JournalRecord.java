package io.arcstore.tier.internal.format;

import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileNames;
import io.arcstore.vdev.internal.FileStamp;
import java.nio.ByteBuffer;

/** One change to the block map. A key is a file's number and a block's, in one long. */
public sealed interface JournalRecord {
  /** The longest name of a file that the tier takes in, in bytes. */
  int MOST_NAME_BYTES = 4096;

  /** No record is longer, with its frame. */
  int MOST_BYTES = 2 * MOST_NAME_BYTES + 256;

  /** The bytes with which a record can begin. */
  String TYPES = "FXPCD";

  /** Writes the record, its type first. */
  void encode(ByteBuffer out);

  /** Reads what {@link #encode} wrote. */
  static JournalRecord decode(ByteBuffer in) {
    byte type = in.get();
    return switch (type) {
      case 'F' -> FileState.decode(in);
      case 'X' -> new Forget(in.getInt());
      case 'P' -> Put.decode(in);
      case 'C' -> new Clean(in.getLong());
      case 'D' -> new Drop(in.getLong());
      default -> throw new IllegalArgumentException("no record has the type " + type);
    };
  }

  /** Writes a string, its length first. */
  static void putText(ByteBuffer out, String text) {
    byte[] bytes = FileNames.toBytes(text);
    out.putShort((short) bytes.length).put(bytes);
  }

  /** Reads what {@link #putText} wrote. */
  static String getText(ByteBuffer in) {
    byte[] bytes = new byte[in.getShort()];
    in.get(bytes);
    return FileNames.fromBytes(bytes);
  }

  /** All that is kept of a file but its blocks. It replaces what was known under that number. */
  record FileState(
      int number,
      String name,
      String alias,
      int flags,
      FileStamp expected,
      long size,
      long leastOriginSize,
      long truncatingTo,
      long tagNonce,
      long tagVersion,
      SectorFingerprint fingerprint,
      long modified)
      implements JournalRecord {

    /** Returns at least the bytes that a record with these names takes, with its frame. */
    public static int bytes(String name, String alias) {
      return 128 + FileNames.toBytes(name).length + FileNames.toBytes(alias).length;
    }

    @Override
    public void encode(ByteBuffer out) {
      out.put((byte) 'F').putInt(number);
      putText(out, name);
      putText(out, alias);
      out.putInt(flags).putLong(expected.id().volume()).putLong(expected.id().inode());
      out.putLong(expected.size()).putLong(expected.modified()).putLong(expected.changed());
      out.putLong(size).putLong(leastOriginSize).putLong(truncatingTo);
      out.putLong(tagNonce).putLong(tagVersion);
      out.putLong(fingerprint.position()).putInt(fingerprint.before()).putInt(fingerprint.after());
      out.putLong(modified);
    }

    private static FileState decode(ByteBuffer in) {
      return new FileState(
          in.getInt(),
          getText(in),
          getText(in),
          in.getInt(),
          new FileStamp(
              new FileId(in.getLong(), in.getLong()), in.getLong(), in.getLong(), in.getLong()),
          in.getLong(),
          in.getLong(),
          in.getLong(),
          in.getLong(),
          in.getLong(),
          new SectorFingerprint(in.getLong(), in.getInt(), in.getInt()),
          in.hasRemaining() ? in.getLong() : 0); // format 1 ends before it
    }
  }

  /** A file is gone from the tier, with all its blocks. */
  record Forget(int number) implements JournalRecord {
    @Override
    public void encode(ByteBuffer out) {
      out.put((byte) 'X').putInt(number);
    }
  }

  /**
   * A slot holds the newest version of a block.
   *
   * @param fileSize the file's length with this block in it
   * @param hint the policy's hint in a snapshot, and negative elsewhere
   */
  record Put(long key, int slot, long version, int checksum, long fileSize, boolean dirty, int hint)
      implements JournalRecord {
    /** Its length, with its frame. */
    public static final int BYTES = 41;

    @Override
    public void encode(ByteBuffer out) {
      out.put((byte) 'P').putLong(key).putInt(slot).putLong(version).putInt(checksum);
      out.putLong(fileSize).put((byte) (dirty ? 1 : 0)).put((byte) hint);
    }

    private static Put decode(ByteBuffer in) {
      return new Put(
          in.getLong(),
          in.getInt(),
          in.getLong(),
          in.getInt(),
          in.getLong(),
          in.get() != 0,
          in.get());
    }
  }

  /** The origin's disk has the newest version of a block. */
  record Clean(long key) implements JournalRecord {
    @Override
    public void encode(ByteBuffer out) {
      out.put((byte) 'C').putLong(key);
    }
  }

  /** A block has left the tier. */
  record Drop(long key) implements JournalRecord {
    @Override
    public void encode(ByteBuffer out) {
      out.put((byte) 'D').putLong(key);
    }
  }
}
