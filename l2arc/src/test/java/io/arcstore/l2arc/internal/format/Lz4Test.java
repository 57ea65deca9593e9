package io.arcstore.l2arc.internal.format;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Random;
import net.jpountz.lz4.LZ4Factory;
import org.junit.jupiter.api.Test;

/** Checks the codec against lz4-java, which wrote the devices of the first release. */
class Lz4Test {
  private static final long SEED = 4;
  private static final LZ4Factory PEER = LZ4Factory.safeInstance();

  private final Random random = new Random(SEED);
  private final Lz4 lz4 = new Lz4();

  @Test
  void eachSideReadsWhatTheOtherWroteAndTheSizesAreAlike() {
    long ours = 0;
    long theirs = 0;
    for (int round = 0; round < 400; round++) {
      byte[] block = block(round < 40 ? round : random.nextInt(1 << (9 + round % 10)));
      byte[] packed = compress(block);
      byte[] peers = PEER.fastCompressor().compress(block);
      String where = "seed " + SEED + ", round " + round;
      assertThat(PEER.safeDecompressor().decompress(packed, block.length))
          .as(where)
          .isEqualTo(block);
      for (byte[] stored : new byte[][] {packed, peers}) {
        ByteBuffer target = ByteBuffer.allocateDirect(block.length + 3).position(3);
        assertThat(Lz4.decompress(ByteBuffer.wrap(stored), 0, stored.length, target)).isTrue();
        assertThat(target).as(where).isEqualTo(ByteBuffer.wrap(block));
      }
      ours += packed.length;
      theirs += peers.length;
    }
    assertThat(ours).isLessThan(theirs + theirs / 20);
  }

  @Test
  void aBlockThatIsCutShortOrOfAnotherLengthIsRefused() {
    byte[] block = block(4096);
    ByteBuffer packed = ByteBuffer.wrap(compress(block));
    for (int size = 0; size < packed.limit(); size++) {
      assertThat(Lz4.decompress(packed, 0, size, ByteBuffer.allocate(4096))).isFalse();
    }
    assertThat(Lz4.decompress(packed, 0, packed.limit(), ByteBuffer.allocate(4095))).isFalse();
    assertThat(Lz4.decompress(packed, 0, packed.limit(), ByteBuffer.allocate(4097))).isFalse();
  }

  @Test
  void damagedInputNeverThrowsOrWritesOutsideTheTarget() {
    for (int round = 0; round < 5000; round++) {
      byte[] packed = compress(block(1024));
      packed[random.nextInt(packed.length)] = (byte) (round % 2 == 0 ? -1 : random.nextInt());
      byte[] memory = new byte[1026];
      Lz4.decompress(ByteBuffer.wrap(packed), 0, packed.length, ByteBuffer.wrap(memory, 1, 1024));
      assertThat(memory[0] | memory[1025]).as("seed %d, round %d", SEED, round).isZero();
    }
  }

  private byte[] compress(byte[] block) {
    byte[] shifted = new byte[block.length + 7];
    System.arraycopy(block, 0, shifted, 7, block.length);
    byte[] packed = new byte[4 + Lz4.maxCompressedLength(block.length)];
    return Arrays.copyOfRange(packed, 4, 4 + lz4.compress(shifted, 7, block.length, packed, 4));
  }

  /** Returns random bytes mixed with repeats, short and long, near and far. */
  private byte[] block(int length) {
    byte[] block = new byte[length];
    random.nextBytes(block);
    for (int at = 1; at < length; at += random.nextInt(1 << random.nextInt(10))) {
      int distance = 1 + random.nextInt(Math.min(at, 1 << random.nextInt(18)));
      int end = Math.min(length, at + 1 + random.nextInt(1 << random.nextInt(11)));
      for (; at < end; at++) {
        block[at] = block[at - distance];
      }
    }
    return block;
  }
}
