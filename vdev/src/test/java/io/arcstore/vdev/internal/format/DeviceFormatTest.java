package io.arcstore.vdev.internal.format;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class DeviceFormatTest {
  private static final LabelPair PAIR = new LabelPair(42, 4096);

  private final Memory device = new Memory(ByteBuffer.allocate(1 << 20));

  @Test
  void theChecksumIsCrc32cOverAllParts() {
    assertThat(Checksums.crc32c(US_ASCII.encode("1234"), US_ASCII.encode("56789")))
        .isEqualTo(0xE3069283);
  }

  @Test
  void theNewestIntactLabelCounts() throws IOException {
    assertThat(readLabels()).isEqualTo(new LabelPair.Found<Long>(null, false, 0));
    device.write(PAIR.encode(out -> out.putLong(7)), 0);
    device.write(PAIR.encode(out -> out.putLong(8)), 4096);
    assertThat(readLabels()).isEqualTo(new LabelPair.Found<>(8L, true, 2));
    device.bytes.put(4096 + 100, (byte) 1);
    assertThat(readLabels()).isEqualTo(new LabelPair.Found<>(7L, true, 1));
    device.bytes.put(100, (byte) 1);
    assertThat(readLabels()).isEqualTo(new LabelPair.Found<Long>(null, true, 0));
  }

  @ParameterizedTest
  @ValueSource(ints = {600_000, 2_000_000})
  void aWindowGivesWholeRecordsUpToTheEndOfTheJournalOrTheDevice(int length) throws IOException {
    int records = Math.min(length, device.bytes.capacity() - 10) / 12;
    for (int i = 0; i < records; i++) {
      device.bytes.putInt(10 + 12 * i, i).putLong(14 + 12 * i, -i);
    }
    var window = new JournalWindow(device, 10, length);
    for (int i = 0; i < records; i++) {
      ByteBuffer in = window.ahead(12);
      assertThat(in.getInt() == i && in.getLong() == -i).isTrue();
    }
    assertThat(window.ahead(12).remaining()).isLessThan(12);
    assertThat(window.offset()).isEqualTo(12L * records);
  }

  private LabelPair.Found<Long> readLabels() throws IOException {
    return PAIR.read(device, (fields, side) -> fields.getLong(), serial -> serial);
  }

  private record Memory(ByteBuffer bytes) implements Vdev {
    @Override
    public int read(ByteBuffer target, long position) {
      int length = (int) Math.min(target.remaining(), size() - position);
      target.put(bytes.slice((int) position, length));
      return length;
    }

    @Override
    public void write(ByteBuffer source, long position) {
      bytes.duplicate().position((int) position).put(source);
    }

    @Override
    public long size() {
      return bytes.capacity();
    }

    @Override
    public void force(boolean metadata) {}

    @Override
    public void close() {}
  }
}
