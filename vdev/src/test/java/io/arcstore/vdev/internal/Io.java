package io.arcstore.vdev.internal;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.OpenOption;
import java.util.Arrays;
import java.util.Random;
import java.util.Set;

/** What the tests of this module share. */
public final class Io {
  public static final Set<OpenOption> READING = Set.of(READ);
  public static final Set<OpenOption> CREATING = Set.of(READ, WRITE, CREATE);

  private Io() {}

  public static byte[] bytes(long seed, int length) {
    byte[] bytes = new byte[length];
    new Random(seed).nextBytes(bytes);
    return bytes;
  }

  public static byte[] read(Vdev file, long position, int length) throws IOException {
    ByteBuffer buffer = ByteBuffer.allocate(length);
    return Arrays.copyOf(buffer.array(), file.read(buffer, position));
  }

  public static void write(Vdev file, long position, byte[] bytes) throws IOException {
    file.write(ByteBuffer.wrap(bytes), position);
  }

  /** Runs random writes, truncations and reads, with every kind of buffer, beside a byte array. */
  public static void checkAgainstArray(OriginFile file, long seed, int steps) throws IOException {
    var random = new Random(seed);
    byte[] model = new byte[0];
    ByteBuffer aligned = AlignedBuffers.allocate(64 << 10);
    for (int step = 0; step < steps; step++) {
      int unit = random.nextBoolean() ? 4096 : 1;
      int position = random.nextInt(100_000) / unit * unit;
      int length = random.nextInt(random.nextBoolean() ? 5000 : 40_000) / unit * unit;
      ByteBuffer buffer = random.nextInt(3) == 0 ? ByteBuffer.allocate(64 << 10) : aligned.clear();
      int start = random.nextInt(9000) / unit * unit;
      buffer.position(start).limit(start + length);
      int choice = random.nextInt(12);
      if (choice == 0) {
        file.truncate(position);
        model = Arrays.copyOf(model, Math.min(model.length, position));
      } else if (choice < 4 && length > 0) {
        byte[] data = bytes(step, length);
        file.write(buffer.put(start, data), position);
        assertThat(buffer.remaining()).isZero();
        model = Arrays.copyOf(model, Math.max(model.length, position + length));
        System.arraycopy(data, 0, model, position, length);
      } else {
        byte[] got = new byte[file.read(buffer, position)];
        buffer.get(start, got);
        int from = Math.min(position, model.length);
        assertThat(got)
            .as("seed %d, step %d", seed, step)
            .isEqualTo(Arrays.copyOfRange(model, from, Math.min(model.length, from + length)));
        assertThat(buffer.position()).isEqualTo(start + got.length);
        assertThat(buffer.limit()).isEqualTo(start + length);
      }
      assertThat(file.size()).isEqualTo(model.length);
    }
  }
}
