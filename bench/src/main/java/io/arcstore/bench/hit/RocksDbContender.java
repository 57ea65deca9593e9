package io.arcstore.bench.hit;

import io.arcstore.bench.kit.BenchData;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.Cache;
import org.rocksdb.CompressionType;
import org.rocksdb.EnvOptions;
import org.rocksdb.HyperClockCache;
import org.rocksdb.IngestExternalFileOptions;
import org.rocksdb.Options;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.SstFileWriter;

/**
 * RocksDB at its quickest for a point read: one uncompressed table with one value in each block,
 * its index held outside the cache, an empty memtable, no statistics, and the lock-free
 * HyperClockCache. A get copies into the caller's array.
 */
final class RocksDbContender implements Contender {
  static {
    RocksDB.loadLibrary();
  }

  private final Cache cache;
  private final Options options;
  private final ReadOptions reading = new ReadOptions().setVerifyChecksums(false);
  private final RocksDB database;

  RocksDbContender(Path folder, int blocks) throws IOException, RocksDBException {
    cache = new HyperClockCache(Contender.room(blocks), BenchData.SIZE, -1, false);
    options =
        new Options()
            .setCreateIfMissing(true)
            .setCompressionType(CompressionType.NO_COMPRESSION)
            .setTableFormatConfig(
                new BlockBasedTableConfig().setBlockSize(BenchData.SIZE).setBlockCache(cache));
    Path home = Files.createTempDirectory(folder, "rocksdb");
    database = RocksDB.open(options, home.toString());
    String table = home.resolve("blocks.ingest").toString();
    try (var environment = new EnvOptions();
        var writer = new SstFileWriter(environment, options);
        var ingesting = new IngestExternalFileOptions()) {
      writer.open(table);
      for (int block = 0; block < blocks; block++) {
        writer.put(
            ByteBuffer.allocate(Integer.BYTES).putInt(block).array(), BenchData.contents(block));
      }
      writer.finish();
      database.ingestExternalFile(List.of(table), ingesting.setMoveFiles(true));
    }
  }

  @Override
  public Reader reader() {
    byte[] key = new byte[Integer.BYTES];
    ByteBuffer keyBuffer = ByteBuffer.wrap(key);
    byte[] bytes = new byte[BenchData.SIZE];
    return block -> {
      try {
        keyBuffer.putInt(0, block);
        database.get(reading, key, bytes);
        return bytes;
      } catch (RocksDBException e) {
        throw new IOException(e);
      }
    };
  }

  @Override
  public void close() {
    database.close();
    reading.close();
    options.close();
    cache.close();
  }
}
