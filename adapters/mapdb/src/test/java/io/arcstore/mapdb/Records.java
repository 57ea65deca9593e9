package io.arcstore.mapdb;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.Map;
import java.util.Random;
import org.mapdb.DB;
import org.mapdb.DBMaker;
import org.mapdb.Serializer;

/** A map of 6M whose values tell their key and their version. */
final class Records {
  static final int KEYS = 600;

  private Records() {}

  static DB openMounted(Path file, boolean log) {
    return log ? ArcVolumeFactory.openWithTransactions(file) : ArcVolumeFactory.open(file);
  }

  static DBMaker.Maker plain(Path file, boolean log) {
    DBMaker.Maker maker = DBMaker.fileDB(file.toFile());
    return log ? maker.transactionEnable() : maker;
  }

  static Map<Integer, byte[]> map(DB db) {
    return db.treeMap("records", Serializer.INTEGER, Serializer.BYTE_ARRAY)
        .valuesOutsideNodesEnable()
        .createOrOpen();
  }

  static byte[] value(int key, int version) {
    byte[] value = new byte[10_000];
    new Random(31L * key + version).nextBytes(value);
    return value;
  }

  static void fill(DB db, int version) {
    Map<Integer, byte[]> map = map(db);
    for (int key = 0; key < KEYS; key++) {
      map.put(key, value(key, version));
    }
  }

  static void verify(DB db, int version) {
    Map<Integer, byte[]> map = map(db);
    assertThat(map.size()).isEqualTo(KEYS);
    map.forEach((key, value) -> assertThat(value).as("key %d", key).isEqualTo(value(key, version)));
  }
}
