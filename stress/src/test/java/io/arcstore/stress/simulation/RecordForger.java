package io.arcstore.stress.simulation;

import io.arcstore.l2arc.internal.catalog.JournalRecords;
import io.arcstore.l2arc.internal.catalog.LogWalk;
import io.arcstore.l2arc.internal.format.L2Label;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.vdev.internal.Device;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.zip.CRC32C;

/**
 * Puts absurd values into a device's label, ledger and log, and repairs the checksums over them, so
 * that the parsers behind the checksums meet them.
 */
final class RecordForger {
  private static final int PAGE_TYPE = 2;
  private static final int PAGE_NUMBER = 1;
  private static final int PAGE_COUNT = 25;
  private static final int PAGE_CHECKSUM = 27;

  /** By a record's type: its length, and the widths of its fields. */
  private static final Map<Integer, Layout> LAYOUTS =
      Map.of(
          1,
          new Layout(JournalRecords.HAND_BYTES, List.of(8, 8)),
          2,
          new Layout(JournalRecords.PAGE_BYTES, List.of(8, 8, 8, 2, 4, 8, 8, 8, 8)),
          3,
          new Layout(JournalRecords.FILE_BYTES, List.of(4, 1, 8, 8, 8)),
          4,
          new Layout(JournalRecords.CHANGE_BYTES, List.of(4, 8, 8, 8, 1, 8, 8, 8)),
          5,
          new Layout(JournalRecords.NAME_BYTES, List.of(4, 8, 8, 8)),
          6,
          new Layout(JournalRecords.UNVERIFIED_BYTES, List.of(4, 8, 8, 8)));

  private final Machine machine;
  private final SplittableRandom random;

  private record Layout(int bytes, List<Integer> widths) {}

  RecordForger(Machine machine, long seed) {
    this.machine = machine;
    random = new SplittableRandom(seed);
    machine.devicesMayBeDamaged = true;
  }

  /** Forges up to {@code changes} values. With none, it must leave the device as it was. */
  void forge(Path path, int changes) throws IOException {
    L2Label label;
    try (Device device = machine.disks.openDevice(path)) {
      label = L2Label.read(device).newest();
    }
    ByteBuffer image = ByteBuffer.wrap(machine.disks.deviceBytes(path));
    if (label == null || label.size() != image.limit()) {
      return;
    }
    var geometry = new L2Layout(label.size());
    List<Integer> records = records(image, label, geometry);
    for (int left = changes; left > 0 && !records.isEmpty(); left--) {
      int at = records.get(random.nextInt(records.size()));
      if (random.nextInt(8) == 0) {
        image.put((int) L2Layout.labelOffset(label.checkpoint()), forged(label).encode().array());
      } else if (image.get(at) == PAGE_TYPE && random.nextBoolean()) {
        forgeEntry(image, at, geometry);
      } else {
        List<Integer> widths = LAYOUTS.get((int) image.get(at)).widths;
        int field = random.nextInt(widths.size());
        int offset = 1 + widths.subList(0, field).stream().mapToInt(width -> width).sum();
        machine.note("forge field " + field + " of a record of type " + image.get(at));
        forgeNumber(image, at + offset, widths.get(field));
      }
      machine.tally.add("forgeries", 1);
    }
    int previous = 0;
    for (int at : records) {
      previous = checksum(image, at, label.salt(), previous);
      image.putInt(checksumOffset(image, at), previous);
    }
    machine.disks.damageDevice(path, 0, image.array());
  }

  private static List<Integer> records(ByteBuffer image, L2Label label, L2Layout geometry) {
    List<Integer> found = new ArrayList<>();
    int at = (int) geometry.journalOffset(label.checkpoint());
    int previous = 0;
    while (LAYOUTS.containsKey((int) image.get(at))) {
      previous = checksum(image, at, label.salt(), previous);
      if (previous != image.getInt(checksumOffset(image, at))) {
        break;
      }
      found.add(at);
      at = checksumOffset(image, at) + Integer.BYTES;
    }
    return found;
  }

  private L2Label forged(L2Label label) {
    int field = random.nextInt(3);
    machine.note("forge field " + field + " of the label");
    return new L2Label(
        label.version(),
        field == 0 ? absurd(label.size()) : label.size(),
        field == 1 ? absurd(label.origin()) : label.origin(),
        field == 2 ? absurd(label.checkpoint()) : label.checkpoint(),
        label.salt());
  }

  private void forgeEntry(ByteBuffer image, int record, L2Layout geometry) {
    int count = image.getShort(record + PAGE_COUNT);
    long number = image.getLong(record + PAGE_NUMBER);
    if (count < 1 || count > LogEntry.PER_PAGE || number < 0) {
      return;
    }
    int page = (int) geometry.logOffset(number);
    int entry = page + random.nextInt(count) * LogEntry.BYTES;
    int way = random.nextInt(3);
    machine.note("forge an entry of page " + number + " in way " + way);
    switch (way) {
      case 0 -> image.putLong(entry, image.getLong(page + random.nextInt(count) * LogEntry.BYTES));
      case 1 -> image.put(entry + random.nextInt(LogEntry.BYTES), (byte) random.nextInt());
      default -> image.putInt(entry + LogEntry.SHAPE, random.nextInt());
    }
    image.putInt(record + PAGE_CHECKSUM, LogWalk.checksum(image, page, count));
  }

  private void forgeNumber(ByteBuffer image, int at, int width) {
    long value = 0;
    for (int i = 0; i < width; i++) {
      value = value << 8 | (image.get(at + i) & 0xFF);
    }
    value = absurd(value);
    machine.note("  it becomes " + value);
    for (int i = width - 1; i >= 0; i--, value >>>= 8) {
      image.put(at + i, (byte) value);
    }
  }

  private long absurd(long value) {
    return switch (random.nextInt(7)) {
      case 0 -> 0;
      case 1 -> random.nextBoolean() ? -1 : Long.MAX_VALUE;
      case 2 -> value + random.nextInt(-2, 3);
      case 3 -> value + 512L * random.nextInt(-2048, 2048);
      case 4 -> (1L << random.nextInt(64)) - random.nextInt(2);
      case 5 -> value ^ 1L << random.nextInt(64);
      default -> random.nextLong() >>> random.nextInt(64);
    };
  }

  private static int checksumOffset(ByteBuffer image, int record) {
    return record + LAYOUTS.get((int) image.get(record)).bytes - Integer.BYTES;
  }

  private static int checksum(ByteBuffer image, int record, long salt, int previous) {
    var crc = new CRC32C();
    crc.update(ByteBuffer.allocate(12).putLong(salt).putInt(previous).flip());
    crc.update(image.slice(record, checksumOffset(image, record) - record));
    return (int) crc.getValue();
  }
}
