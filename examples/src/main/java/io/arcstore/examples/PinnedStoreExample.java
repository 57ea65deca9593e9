package io.arcstore.examples;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.arc.EditedBlock;
import io.arcstore.arc.PinnedBlock;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.OptionalLong;

/**
 * A store written for arcstore: a hash table of longs with one bucket in each block. A lookup
 * searches the cached block where it lies, with no copy.
 *
 * <p>A bucket is a count, followed by that many pairs of a key and a value.
 */
public final class PinnedStoreExample {
  private static final int BUCKETS = 64;
  private static final int PAIR_BYTES = 2 * Long.BYTES;

  private final PoolFile file;

  private PinnedStoreExample(PoolFile file) throws IOException {
    this.file = file;
    if (file.size() == 0) {
      file.write(ByteBuffer.allocate(BUCKETS * file.recordSize()), 0);
    }
  }

  /** Takes an existing directory for the table, and a file for the L2ARC. */
  public static void main(String[] args) throws IOException {
    try (Pool pool =
            Pool.builder(Path.of(args[0]))
                .arcMax("64M")
                .cacheDevice(Path.of(args[1]), "128M")
                .set("recordsize", "4K")
                .open();
        PoolFile file = pool.open("cubes.table", CREATE, READ, WRITE)) {
      PinnedStoreExample cubes = new PinnedStoreExample(file);
      for (long i = 0; i < 2000; i++) {
        cubes.put(i, i * i * i);
      }
      file.force(false);
      System.out.println("1234 cubed is " + cubes.get(1234).orElseThrow());
      System.out.println("hits: " + pool.statistics().get("hits"));
    }
  }

  private OptionalLong get(long key) throws IOException {
    try (PinnedBlock block = file.pin(positionOf(key))) {
      ByteBuffer bucket = block.buffer();
      int at = find(bucket, key);
      return at == end(bucket)
          ? OptionalLong.empty()
          : OptionalLong.of(bucket.getLong(at + Long.BYTES));
    }
  }

  /** Synchronized because an edit is no lock: of two edits to a block, the later commit wins. */
  private synchronized void put(long key, long value) throws IOException {
    try (EditedBlock block = file.edit(positionOf(key))) {
      ByteBuffer bucket = block.buffer();
      int at = find(bucket, key);
      if (at == end(bucket)) {
        if (at + PAIR_BYTES > bucket.limit()) {
          throw new IOException("the bucket of " + key + " is full");
        }
        bucket.putInt(0, bucket.getInt(0) + 1);
      }
      bucket.putLong(at, key).putLong(at + Long.BYTES, value);
      block.commit();
    }
  }

  private long positionOf(long key) {
    return (long) Math.floorMod(key, BUCKETS) * file.recordSize();
  }

  /** Returns the index of the key's pair, or that of the bucket's end. */
  private static int find(ByteBuffer bucket, long key) {
    int at = Integer.BYTES;
    while (at < end(bucket) && bucket.getLong(at) != key) {
      at += PAIR_BYTES;
    }
    return at;
  }

  private static int end(ByteBuffer bucket) {
    return Integer.BYTES + bucket.getInt(0) * PAIR_BYTES;
  }
}
