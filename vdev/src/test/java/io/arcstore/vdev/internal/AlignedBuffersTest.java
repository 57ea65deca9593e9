package io.arcstore.vdev.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class AlignedBuffersTest {
  private final AlignedBuffers buffers = new AlignedBuffers();

  @ParameterizedTest
  @ValueSource(ints = {0, 1, 4096, 4097, 1 << 20, (1 << 20) + 1, 3_000_001})
  void aBufferIsAlignedAndResetWhateverItsLastUserDid(int bytes) {
    buffers.give(buffers.take(bytes).order(ByteOrder.LITTLE_ENDIAN).position(bytes));
    ByteBuffer buffer = buffers.take(bytes);
    assertThat(buffer.alignmentOffset(0, 4096)).isZero();
    assertThat(buffer.position()).isZero();
    assertThat(buffer.limit()).isEqualTo(bytes);
    assertThat(buffer.capacity() % 4096).isZero();
    assertThat(buffer.order()).isEqualTo(ByteOrder.BIG_ENDIAN);
  }

  @Test
  void onlyAFewBuffersAreKept() {
    Set<ByteBuffer> lent = Collections.newSetFromMap(new IdentityHashMap<>());
    Stream.generate(() -> buffers.take(256 << 10)).limit(10).forEach(lent::add);
    lent.forEach(buffers::give);
    assertThat(Stream.generate(() -> buffers.take(200_000)).limit(10).filter(lent::contains))
        .hasSize(8);
  }
}
