package io.arcstore.vdev.internal.disk;

import static io.arcstore.vdev.internal.Io.bytes;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.vdev.internal.AlignedBuffers;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileLock;
import java.util.Arrays;
import java.util.Set;
import org.junit.jupiter.api.Test;

class TransfersTest {
  private final Transfers transfers = new Transfers(new AlignedBuffers());

  @Test
  void shortDirectReadsAreContinuedInAlignment() throws IOException {
    var disk = new ShortDescriptor(true, 5000);
    ByteBuffer target = AlignedBuffers.allocate(32_768);
    byte[] got = new byte[transfers.read(disk, target, 0)];
    target.get(0, got);
    assertThat(got).isEqualTo(disk.data);
  }

  @Test
  void theLastPartialBlockTakesOneRead() throws IOException {
    var disk = new ShortDescriptor(true, Integer.MAX_VALUE);
    assertThat(transfers.read(disk, AlignedBuffers.allocate(16_384), 16_384)).isEqualTo(13_617);
    assertThat(disk.calls).isOne();
  }

  @Test
  void shortWritesAreContinued() throws IOException {
    var disk = new ShortDescriptor(false, 777);
    transfers.write(disk, ByteBuffer.wrap(bytes(2, 9000)), 3);
    assertThat(Arrays.copyOfRange(disk.data, 3, 9003)).isEqualTo(bytes(2, 9000));
  }

  private static final class ShortDescriptor extends Descriptor {
    final byte[] data = bytes(1, 30_001);
    final int most;
    int calls;

    ShortDescriptor(boolean direct, int most) {
      super(direct ? Set.of(DirectIo.OPTION.orElseThrow()) : Set.of());
      this.most = most;
    }

    @Override
    int read(ByteBuffer target, long position) {
      calls++;
      assertThat((position | target.remaining()) % 4096).isZero();
      assertThat(target.alignmentOffset(target.position(), 4096)).isZero();
      int count = (int) Math.min(Math.min(most, target.remaining()), data.length - position);
      target.put(data, (int) position, count);
      return count;
    }

    @Override
    int write(ByteBuffer source, long position) {
      int count = Math.min(most, source.remaining());
      source.get(data, (int) position, count);
      return count;
    }

    @Override
    long size() {
      return data.length;
    }

    @Override
    boolean isOpen() {
      return true;
    }

    @Override
    void truncate(long size) {}

    @Override
    void force(boolean metadata) {}

    @Override
    FileLock tryLock(long position, long size, boolean shared) {
      return null;
    }

    @Override
    public void close() {}
  }
}
