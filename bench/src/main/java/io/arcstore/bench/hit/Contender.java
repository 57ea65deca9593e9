package io.arcstore.bench.hit;

import io.arcstore.bench.kit.BenchData;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;

/** A cache that holds every block of the data, with room for half as many again. */
interface Contender extends Closeable {
  String FILE = "data";

  /** arcstore itself, from the jar that {@code --against} names. */
  String OLDER = "older";

  List<String> NAMES =
      List.of("arcstore", "mount", "bare", "ohc", "caffeine", "ehcache", "pread", "rocksdb");

  /** Fills the contender of this name. The folder holds {@link #FILE}. */
  static Contender open(String name, Path folder, int blocks) throws Exception {
    return switch (name) {
      case "arcstore" -> new ArcstoreContender(folder, blocks);
      case OLDER -> ArcstoreContender.fromOlderJar(folder, blocks);
      case "mount" -> new ChannelContender(new ArcstoreContender(folder, blocks));
      case "bare" -> new BareContender(blocks);
      case "ohc" -> new OhcContender(blocks);
      case "caffeine" -> new CaffeineContender(blocks);
      case "ehcache" -> new EhcacheContender(blocks);
      case "pread" -> new ChannelContender(folder.resolve(FILE));
      case "rocksdb" -> new RocksDbContender(folder, blocks);
      default -> throw new IllegalArgumentException(name + " is not one of " + NAMES);
    };
  }

  static long room(int blocks) {
    return 3L * blocks * BenchData.SIZE / 2;
  }

  /** Returns a reader for one thread. */
  Reader reader() throws IOException;

  /** Reads for one thread, with its own buffers. */
  interface Reader {
    /** Copies a block into the reader's own array, and returns that. */
    byte[] copy(int block) throws IOException;

    /** Returns a block's first eight bytes. */
    default long peek(int block) throws IOException {
      return ByteBuffer.wrap(copy(block)).getLong();
    }
  }
}
