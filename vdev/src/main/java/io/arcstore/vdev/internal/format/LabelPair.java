package io.arcstore.vdev.internal.format;

import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * The two labels at the start of a device. Each is one sector, which a power cut cannot tear: a
 * magic number, the owner's fields, and a checksum in the last four bytes.
 *
 * @param magic the first eight bytes of each label
 * @param spacing where the second label starts
 */
public record LabelPair(long magic, int spacing) {
  /** The length of one label. */
  public static final int BYTES = 512;

  private static final int CHECKSUM_AT = BYTES - Integer.BYTES;

  /** Reads the owner's fields of a label whose checksum is right. */
  public interface Decoder<T> {
    /** Returns the label on {@code side} 0 or 1, or null if its fields make no sense. */
    @Nullable T decode(ByteBuffer fields, int side) throws IOException;
  }

  /**
   * What the two labels say.
   *
   * @param newest the intact one with the higher serial number, or the first if they are equal
   * @param hasMagic whether either has the magic number, even if it is damaged
   * @param intact how many are intact
   */
  public record Found<T>(@Nullable T newest, boolean hasMagic, int intact) {}

  /** Reads both labels in one I/O. */
  public <T> Found<T> read(Vdev device, Decoder<T> decoder, ToLongFunction<T> serial)
      throws IOException {
    ByteBuffer area = ByteBuffer.allocate(2 * spacing);
    device.read(area, 0);
    List<T> intact = new ArrayList<>();
    boolean hasMagic = false;
    for (int side = 0; side < 2; side++) {
      ByteBuffer sector = area.slice(side * spacing, BYTES);
      if (sector.getLong() == magic) {
        hasMagic = true;
        T label =
            sector.getInt(CHECKSUM_AT) == checksum(sector) ? decoder.decode(sector, side) : null;
        if (label != null) {
          intact.add(label);
        }
      }
    }
    T newest = intact.stream().max(Comparator.comparingLong(serial)).orElse(null);
    return new Found<>(newest, hasMagic, intact.size());
  }

  /** Returns a label's sector, with the fields that {@code fields} puts after the magic number. */
  public ByteBuffer encode(Consumer<ByteBuffer> fields) {
    ByteBuffer sector = ByteBuffer.allocate(BYTES).limit(CHECKSUM_AT).putLong(magic);
    fields.accept(sector);
    return sector.clear().putInt(CHECKSUM_AT, checksum(sector));
  }

  private static int checksum(ByteBuffer sector) {
    return Checksums.crc32c(sector.slice(0, CHECKSUM_AT));
  }
}
