package io.arcstore.bench.hit;

import io.arcstore.bench.kit.Blocks;
import java.nio.ByteBuffer;

/** The floor: a copy out of one direct buffer, with no index, no policy and no safety. */
final class BareContender implements Contender {
  private final ByteBuffer memory;

  BareContender(int blocks) {
    memory = Blocks.aligned(Math.multiplyExact(blocks, Blocks.SIZE));
    for (int block = 0; block < blocks; block++) {
      memory.put(Blocks.contents(block));
    }
  }

  @Override
  public Reader reader() {
    byte[] bytes = new byte[Blocks.SIZE];
    return block -> {
      memory.get(block * Blocks.SIZE, bytes);
      return bytes;
    };
  }

  @Override
  public void close() {}
}
