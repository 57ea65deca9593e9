package io.arcstore.stress.kernel;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.stress.oracle.ModelFile;
import io.arcstore.stress.oracle.Tally;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;

/** A seeded store that uses a pool through its public API, and checks all that it reads. */
final class CheckedStore {
  private static final int LARGEST_FILE = 2 << 20;

  private final Path origin;
  private final SplittableRandom random;
  private final Tally tally;
  private final Consumer<String> history;
  private final Map<String, ModelFile> files = new TreeMap<>();
  private final List<Handle> handles = new ArrayList<>();
  private long epoch;
  private boolean tiered;

  /** Creates the store's files, and makes them durable. */
  CheckedStore(
      Path origin,
      FileSystemType type,
      SplittableRandom random,
      Tally tally,
      Consumer<String> history)
      throws IOException {
    this.origin = Files.createDirectory(origin);
    this.random = random;
    this.tally = tally;
    this.history = history;
    for (String name : List.of("a", "b", "c")) {
      byte[] contents = data(random.nextInt(LARGEST_FILE / 8, LARGEST_FILE / 2));
      Files.write(origin.resolve(name), contents);
      files.put(name, new ModelFile(name, () -> epoch));
      files.get(name).replace(contents, true);
      if (type == FileSystemType.BTRFS) {
        files.get(name).keepTruncatedTails(4096);
      }
    }
    Shell.run("sync", "--file-system", origin);
  }

  private static final class Handle {
    final PoolFile file;
    final ModelFile expected;
    long epoch;

    Handle(PoolFile file, ModelFile expected, long epoch) {
      this.file = file;
      this.expected = expected;
      this.epoch = epoch;
    }
  }

  /** Opens each file twice, since each handle must be told of a failed sync. */
  void open(Pool pool) throws IOException {
    tiered = pool.statistics().asMap().getOrDefault("tier_capacity_bytes", 0L) > 0;
    handles.clear();
    for (Map.Entry<String, ModelFile> file : files.entrySet()) {
      for (int i = 0; i < 2; i++) {
        handles.add(new Handle(pool.open(file.getKey(), READ, WRITE), file.getValue(), epoch));
      }
    }
  }

  /** From now on, unforced writes may be lost. */
  void expectLosses() {
    epoch++;
  }

  /** Notes that the disks have been mounted again, so that all that is left is durable. */
  void remounted() {
    files.values().forEach(ModelFile::powerWasCut);
  }

  /** Makes one call on the pool, or pauses so that background work gets its turn. */
  void step() throws IOException {
    Handle handle = handles.get(random.nextInt(handles.size()));
    ModelFile expected = handle.expected;
    int size = expected.size();
    int length = random.nextBoolean() ? 1 + random.nextInt(100_000) : 4096 << random.nextInt(5);
    int position = random.nextInt(size + 1) & (random.nextBoolean() ? -1 : -16384);
    int choice = random.nextInt(100);
    if (choice < 25) {
      history.accept("read " + expected + " " + position + "+" + 4 * length);
      expected.checkRead(position, 4 * length, read(handle, position, 4 * length));
      tally.add("reads checked", 1);
    } else if (choice < 68) {
      position = choice < 35 && size + length < LARGEST_FILE ? size : position;
      history.accept("write " + expected + " " + position + "+" + length);
      byte[] data = data(length);
      Runnable acknowledge = expected.beginWrite(position, data);
      handle.file.write(ByteBuffer.wrap(data), position);
      acknowledge.run();
    } else if (choice < 70) {
      history.accept("truncate " + expected + " " + (size - position / 4));
      Runnable acknowledge = expected.beginTruncate(size - position / 4);
      handle.file.truncate(size - position / 4);
      acknowledge.run();
    } else if (choice < 86) {
      force(handle);
    } else if (choice < 90 && tiered) {
      history.accept("flush " + expected);
      handle.file.migrate(PoolFile.Migration.FLUSH, 0, size);
    } else if (choice < 94) {
      history.accept("warm " + expected);
      handle.file.warm(0, size);
    } else {
      history.accept("pause");
      LockSupport.parkNanos(random.nextInt(10_000_000));
    }
  }

  private void force(Handle handle) throws IOException {
    history.accept("force " + handle.expected + " through handle " + handles.indexOf(handle));
    try {
      handle.file.force(random.nextBoolean());
    } catch (IOException e) {
      handle.epoch = ++epoch;
      tally.add("forces that failed", 1);
      throw e;
    }
    handle.expected.forced(handle.epoch);
    tally.add(handle.expected.isUnstable() ? "forces that returned after a fault" : "forces", 1);
  }

  /** Reads every file whole through the pool. That ends any doubt about it. */
  void checkThroughPool() throws IOException {
    for (Handle handle : handles) {
      history.accept("read all of " + handle.expected);
      byte[] actual = read(handle, 0, Math.toIntExact(handle.file.size()) + 1);
      if (handle.expected.isInDoubt()) {
        handle.expected.resolve(actual);
      }
      handle.expected.checkRead(0, 2 * LARGEST_FILE, actual);
      tally.add("reads checked", 1);
    }
  }

  /** Reads every file without the pool, which needs a clean tier or none. */
  void checkPlainFiles() throws IOException {
    for (Map.Entry<String, ModelFile> file : files.entrySet()) {
      history.accept("read the plain file " + file.getKey());
      file.getValue().resolve(Files.readAllBytes(origin.resolve(file.getKey())));
    }
  }

  private static byte[] read(Handle handle, int position, int length) throws IOException {
    ByteBuffer target = ByteBuffer.allocate(length);
    return Arrays.copyOf(target.array(), Math.max(0, handle.file.read(target, position)));
  }

  private byte[] data(int length) {
    byte[] bytes = new byte[length];
    random.nextBytes(bytes);
    return bytes;
  }
}
