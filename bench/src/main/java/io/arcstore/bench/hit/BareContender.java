package io.arcstore.bench.hit;

import io.arcstore.bench.kit.BenchData;
import java.nio.ByteBuffer;

/** The floor: a copy out of one direct buffer, with no index, no policy and no safety. */
final class BareContender implements Contender {
  private final ByteBuffer memory;

  BareContender(int blocks) {
    memory = BenchData.aligned(Math.multiplyExact(blocks, BenchData.SIZE));
    for (int block = 0; block < blocks; block++) {
      memory.put(BenchData.contents(block));
    }
  }

  @Override
  public Reader reader() {
    byte[] bytes = new byte[BenchData.SIZE];
    return block -> {
      memory.get(block * BenchData.SIZE, bytes);
      return bytes;
    };
  }

  @Override
  public void close() {}
}
