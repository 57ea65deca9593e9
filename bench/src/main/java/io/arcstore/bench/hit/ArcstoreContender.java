package io.arcstore.bench.hit;

import static java.nio.file.StandardOpenOption.READ;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.arc.PinnedBlock;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Run;
import java.io.IOException;
import java.io.Reader;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.security.CodeSource;

/** A pool with 4 KiB records and otherwise its defaults. It fails if it ever missed when warm. */
final class ArcstoreContender implements Contender {
  /** In a smaller ARC the fixed costs leave too little room for the data. */
  private static final int LEAST_MIB = 16;

  private final Pool pool;
  private final PoolFile file;
  private final long missesWhenWarm;

  ArcstoreContender(Path folder, int blocks) throws IOException {
    pool = BenchData.pool(folder, Math.max(LEAST_MIB, Contender.room(blocks) >> 20)).open();
    file = pool.open(FILE, READ);
    BenchData.readAll(file);
    missesWhenWarm = pool.statistics().get("misses");
  }

  /** Fails unless the engine comes from another jar than the benchmarks. */
  static ArcstoreContender fromOlderJar(Path folder, int blocks) throws IOException {
    CodeSource engine = Pool.class.getProtectionDomain().getCodeSource();
    Run.require(
        !engine.equals(ArcstoreContender.class.getProtectionDomain().getCodeSource()),
        "the jar of --against holds no arcstore pool");
    return new ArcstoreContender(folder, blocks);
  }

  Pool pool() {
    return pool;
  }

  @Override
  public Reader reader() {
    byte[] bytes = new byte[BenchData.SIZE];
    ByteBuffer target = ByteBuffer.wrap(bytes);
    return new Reader() {
      @Override
      public byte[] copy(int block) throws IOException {
        file.read(target.clear(), (long) block * BenchData.SIZE);
        return bytes;
      }

      @Override
      public long peek(int block) throws IOException {
        try (PinnedBlock pinned = file.pin((long) block * BenchData.SIZE)) {
          return pinned.getLong(0);
        }
      }
    };
  }

  @Override
  public void close() throws IOException {
    try (pool) {
      Run.require(pool.statistics().get("misses") == missesWhenWarm, "a warm cache missed");
    }
  }
}
