package io.arcstore.stress.ycsb;

import io.arcstore.stress.check.ExpectedVersions;
import io.arcstore.stress.check.Flaw;
import io.arcstore.stress.workload.Progress;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.Vector;
import java.util.function.Supplier;
import java.util.zip.CRC32C;
import net.openhft.chronicle.bytes.Bytes;
import org.h2.mvstore.Cursor;
import org.h2.mvstore.DataUtils;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.MVStoreException;
import org.jspecify.annotations.Nullable;
import site.ycsb.ByteArrayByteIterator;
import site.ycsb.ByteIterator;
import site.ycsb.DB;
import site.ycsb.Status;

/**
 * YCSB's view of an MVStore map, for one thread. A value is a checksum, the record's number and its
 * version, then the fields; every value that is read is checked against {@link ExpectedVersions}.
 * Records that are inserted during a run are never updated by workloads A to F, so they need no
 * entry there.
 */
final class MvStoreBinding extends DB {
  static final int KEY_DIGITS = 12;
  private static final int HEADER_BYTES = 24;

  private final Ycsb ycsb;
  private final ExpectedVersions versions;
  private final MVMap<String, byte[]> map;
  private final Bytes<?> encoded = Bytes.allocateElasticOnHeap(2048);
  private final CRC32C crc = new CRC32C();
  private long writes;

  MvStoreBinding(Ycsb ycsb, MVMap<String, byte[]> map) {
    this.ycsb = ycsb;
    this.versions = ycsb.versions;
    this.map = map;
  }

  long writes() {
    return writes;
  }

  @Override
  public Status read(
      String table, String key, @Nullable Set<String> fields, Map<String, ByteIterator> result) {
    long number = number(key);
    int floor = floor(number);
    return guarded(key, () -> decode(number, map.get(key), floor, fields, result));
  }

  @Override
  @SuppressWarnings({"JdkObsolete", "NonApiType"}) // The signature is YCSB's.
  public Status scan(
      String table,
      String startKey,
      int count,
      @Nullable Set<String> fields,
      Vector<HashMap<String, ByteIterator>> result) {
    long start = number(startKey);
    // Only acknowledged inserts are certain to be there, and to have no gaps between them.
    long certain = Math.min(start + count, ycsb.inserted());
    int[] floors = new int[count];
    for (int i = 0; i < count; i++) {
      floors[i] = floor(start + i);
    }
    return guarded(
        startKey,
        () -> {
          Cursor<String, byte[]> cursor = map.cursor(startKey);
          for (int i = 0; i < count; i++) {
            long number = cursor.hasNext() ? number(cursor.next()) : -1;
            if (start + i < certain && number != start + i) {
              return report(Flaw.LOST, start + i, "a scan passed over it");
            } else if (number < 0) {
              break;
            }
            HashMap<String, ByteIterator> row = new HashMap<>();
            if (!decode(number, cursor.getValue(), floors[i], fields, row).isOk()) {
              return Status.ERROR;
            }
            result.add(row);
          }
          return Status.OK;
        });
  }

  @Override
  public Status update(String table, String key, Map<String, ByteIterator> values) {
    int item = Math.toIntExact(number(key));
    versions.lock(item, 1);
    try {
      Map<String, ByteIterator> row = new LinkedHashMap<>();
      Status status = read(table, key, null, row);
      if (status.isOk()) {
        row.putAll(values);
        put(key, versions.issue(item), row);
        versions.acknowledge(item);
      }
      return status;
    } finally {
      versions.unlock(item, 1);
    }
  }

  @Override
  public Status insert(String table, String key, Map<String, ByteIterator> values) {
    put(key, 0, values);
    return Status.OK;
  }

  /** None of the workloads deletes. */
  @Override
  public Status delete(String table, String key) {
    return Status.NOT_IMPLEMENTED;
  }

  /** Reads every record of a store that nobody is changing. */
  void audit(Progress progress) {
    long total = ycsb.inserted();
    Cursor<String, byte[]> cursor = map.cursor(null);
    long expected = 0;
    while (cursor.hasNext()) {
      long number = number(cursor.next());
      for (; expected < Math.min(number, total); expected++) {
        report(Flaw.LOST, expected, "it is missing");
      }
      if (expected++ % 4096 == 0) {
        progress.update("checking every record: " + 100 * number / total + "%");
      }
      check(number, cursor.getValue(), floor(number), Flaw.LOST);
    }
    for (; expected < total; expected++) {
      report(Flaw.LOST, expected, "it is missing");
    }
  }

  private void put(String key, int version, Map<String, ByteIterator> fields) {
    encoded.clear();
    encoded.writeLong(0).writeLong(number(key)).writeLong(version);
    fields.forEach(
        (name, value) -> {
          byte[] bytes = value.toArray();
          encoded.writeUtf8(name).writeStopBit(bytes.length).write(bytes);
        });
    byte[] value = encoded.toByteArray();
    Bytes.wrapForWrite(value).writeLong(checksum(value));
    map.put(key, value);
    writes++;
  }

  private Status decode(
      long number,
      byte @Nullable [] value,
      int floor,
      @Nullable Set<String> fields,
      Map<String, ByteIterator> row) {
    if (value == null) {
      return report(Flaw.LOST, number, "it is missing");
    }
    Status status = check(number, value, floor, Flaw.STALE);
    if (!status.isOk()) {
      return status;
    }
    Bytes<?> bytes = Bytes.wrapForRead(value);
    bytes.readSkip(HEADER_BYTES);
    while (bytes.readRemaining() > 0) {
      String name = bytes.readUtf8();
      int length = (int) bytes.readStopBit();
      if (fields == null || fields.contains(name)) {
        row.put(name, new ByteArrayByteIterator(value, (int) bytes.readPosition(), length));
      }
      bytes.readSkip(length);
    }
    return status;
  }

  private Status check(long number, byte[] value, int floor, Flaw ifOld) {
    Bytes<?> header = Bytes.wrapForRead(value);
    if (value.length < HEADER_BYTES || header.readLong() != checksum(value)) {
      return report(Flaw.CORRUPT, number, "its checksum is wrong");
    }
    long owner = header.readLong();
    long version = header.readLong();
    if (owner != number) {
      return report(Flaw.MISPLACED, number, "holds record " + owner);
    } else if (version > (number < ycsb.records ? versions.issued((int) number) : 0)) {
      return report(Flaw.CORRUPT, number, "has version " + version + ", which was never written");
    } else if (version < floor) {
      return report(
          ifOld, number, "has version " + version + " though " + floor + " was acknowledged");
    }
    return Status.OK;
  }

  /** H2 checks its own pages, and may come upon wrong bytes before we do. */
  private Status guarded(String key, Supplier<Status> read) {
    try {
      return read.get();
    } catch (MVStoreException e) {
      if (e.getErrorCode() != DataUtils.ERROR_FILE_CORRUPT) {
        throw e;
      }
      return report(Flaw.CORRUPT, number(key), "H2 says: " + e.getMessage());
    }
  }

  private Status report(Flaw flaw, long number, String detail) {
    ycsb.findings.add(flaw, "record " + number, detail);
    return Status.ERROR;
  }

  private int floor(long number) {
    return number < ycsb.records ? versions.acknowledged((int) number) : 0;
  }

  private long checksum(byte[] value) {
    crc.reset();
    crc.update(value, Long.BYTES, value.length - Long.BYTES);
    return crc.getValue();
  }

  private static long number(String key) {
    return Long.parseLong(key, key.length() - KEY_DIGITS, key.length(), 10);
  }
}
