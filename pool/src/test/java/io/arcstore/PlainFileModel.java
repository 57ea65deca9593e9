package io.arcstore;

import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.arc.EditedBlock;
import io.arcstore.arc.PinnedBlock;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;

/**
 * Does the same random things to a pool's files and to plain ones, and compares what comes back.
 */
final class PlainFileModel {
  private final Path plain;
  private final List<String> names;
  private final int span;
  private final SplittableRandom random;
  private final PoolFile[] cached;
  private final FileChannel[] twins;

  PlainFileModel(Path plain, List<String> names, int span, long seed) {
    this.plain = plain;
    this.names = names;
    this.span = span;
    this.random = new SplittableRandom(seed);
    cached = new PoolFile[names.size()];
    twins = new FileChannel[names.size()];
  }

  /** A handle stays open across renames and deletes, so it may be of a file with no name. */
  void step(Pool pool) throws IOException {
    int slot = random.nextInt(cached.length);
    String name = names.get(slot);
    if (cached[slot] == null) {
      cached[slot] = pool.open(name, READ, WRITE, CREATE);
      twins[slot] = FileChannel.open(plain.resolve(name), READ, WRITE, CREATE);
    }
    PoolFile file = cached[slot];
    FileChannel twin = twins[slot];
    long position = random.nextInt(span) & (random.nextBoolean() ? -1 : -file.recordSize());
    int length = random.nextInt(1 << random.nextInt(1, 18));
    int choice = random.nextInt(1000);
    if (choice < 600) {
      read(file, twin, position, length);
    } else if (choice < 880) {
      write(file, twin, choice < 850 ? position : twin.size(), length);
    } else if (choice < 950 && position < twin.size()) {
      pinOrEdit(file, twin, position, choice < 930);
    } else if (choice < 965) {
      file.prefetch(position, length);
    } else if (choice < 970) {
      file.warm(position, length);
    } else if (choice < 974) {
      file.truncate(position);
      twin.truncate(position);
    } else if (choice < 977 && Files.exists(plain.resolve(name))) {
      String other = names.get(random.nextInt(names.size()));
      pool.rename(name, other, REPLACE_EXISTING);
      Files.move(plain.resolve(name), plain.resolve(other), REPLACE_EXISTING);
    } else if (choice < 979 && Files.deleteIfExists(plain.resolve(name))) {
      pool.delete(name);
    } else {
      close(slot);
    }
  }

  void closeAll() throws IOException {
    for (int slot = 0; slot < cached.length; slot++) {
      close(slot);
    }
  }

  void assertSameFilesIn(Path origin) throws IOException {
    for (String name : names) {
      assertThat(Files.exists(origin.resolve(name))).isEqualTo(Files.exists(plain.resolve(name)));
      if (Files.exists(plain.resolve(name))) {
        assertThat(Files.mismatch(origin.resolve(name), plain.resolve(name)))
            .as(name)
            .isEqualTo(-1);
      }
    }
  }

  private void read(PoolFile file, FileChannel twin, long position, int length) throws IOException {
    ByteBuffer found = ByteBuffer.allocate(length + 3).position(3);
    ByteBuffer wanted = ByteBuffer.allocate(length + 3).position(3);
    assertThat(file.read(found, position)).isEqualTo(twin.read(wanted, position));
    assertThat(found.flip().mismatch(wanted.flip())).as("read at %d", position).isEqualTo(-1);
    assertThat(file.size()).isEqualTo(twin.size());
  }

  private void write(PoolFile file, FileChannel twin, long position, int length)
      throws IOException {
    byte[] bytes = Rig.random(length, random.nextLong());
    if (random.nextBoolean()) {
      Arrays.fill(bytes, length / 4, length, (byte) length); // so that some blocks compress
    }
    file.write(ByteBuffer.wrap(bytes), position);
    twin.write(ByteBuffer.wrap(bytes), position);
  }

  private void pinOrEdit(PoolFile file, FileChannel twin, long position, boolean pinOnly)
      throws IOException {
    long start = position & -file.recordSize();
    ByteBuffer before = ByteBuffer.allocate(file.recordSize());
    twin.read(before, start);
    try (PinnedBlock pin = file.pin(position)) {
      if (!pinOnly) {
        try (EditedBlock edit = file.edit(position)) {
          edit.buffer().put((int) (position - start), (byte) random.nextInt());
          if (random.nextBoolean()) {
            twin.write(edit.buffer(), start);
            edit.commit();
          }
        }
      }
      assertThat(pin.buffer().mismatch(before.flip())).as("pin at %d", position).isEqualTo(-1);
    }
  }

  private void close(int slot) throws IOException {
    if (cached[slot] != null) {
      cached[slot].close();
      twins[slot].close();
      cached[slot] = null;
    }
  }
}
