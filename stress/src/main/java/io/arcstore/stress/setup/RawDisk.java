package io.arcstore.stress.setup;

import static io.arcstore.vdev.internal.Vdev.ALIGNMENT;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import io.arcstore.stress.workload.Progress;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;

/**
 * What one disk does with no cache in front of it, one request at a time.
 *
 * @param randomReadNanos the mean time to read 4 KiB anywhere
 * @param sequentialBytesPerSecond reading a mebibyte after another
 * @param forcedWriteNanos the mean time to write 4 KiB and force it
 */
public record RawDisk(
    String name,
    Path path,
    double randomReadNanos,
    double sequentialBytesPerSecond,
    double forcedWriteNanos) {
  private static final int MIB = 1 << 20;
  private static final long MOST_SCRATCH_BYTES = 32 * MIB;

  /** Reads the data files, and writes a file of its own beside them. */
  public static RawDisk ofOrigin(
      String name,
      Storage storage,
      Path root,
      List<String> files,
      double seconds,
      Progress progress)
      throws IOException {
    progress.update("measuring the origin");
    List<Vdev> open = new ArrayList<>();
    try (Origin origin = storage.openOrigin(root)) {
      try (OriginFile scratch = origin.open("scratch", Set.of(CREATE_NEW, READ, WRITE))) {
        fill(scratch, MIB);
        for (String file : files) {
          open.add(origin.open(file, Set.of(READ)));
        }
        return measure(name, root, open, scratch, seconds);
      } finally {
        for (Vdev file : open) {
          file.close();
        }
        Files.deleteIfExists(root.resolve("scratch"));
      }
    }
  }

  /** Overwrites a device of ours. */
  public static RawDisk ofDevice(
      String name, Storage storage, Path path, long bytes, double seconds, Progress progress)
      throws IOException {
    progress.update("measuring the " + name);
    try (Device device = storage.openDevice(path)) {
      long length = Math.min(bytes, MOST_SCRATCH_BYTES) / MIB * MIB;
      device.claim(length);
      fill(device, length);
      return measure(name, path, List.of(device), device, seconds);
    }
  }

  /** Returns whether two paths are known to be on one disk, on the same partition or not. */
  public static boolean shareADisk(Path one, Path other) throws IOException {
    return Files.getFileStore(one).equals(Files.getFileStore(other))
        || diskOf(one).equals(diskOf(other));
  }

  private static Object diskOf(Path path) throws IOException {
    if (!path.getFileSystem().supportedFileAttributeViews().contains("unix")) {
      return Files.getFileStore(path);
    }
    long number = (Long) Files.getAttribute(path, "unix:dev");
    long major = (number >> 8) & 0xfff;
    long minor = (number & 0xff) | ((number >> 12) & 0xfff00);
    Path entry = Path.of("/sys/dev/block", major + ":" + minor);
    if (!Files.exists(entry)) {
      return number;
    }
    return entry.resolve(Files.exists(entry.resolve("partition")) ? ".." : ".").toRealPath();
  }

  private interface Step {
    void run(long number) throws IOException;
  }

  private static RawDisk measure(
      String name, Path path, List<Vdev> files, Vdev scratch, double seconds) throws IOException {
    SplittableRandom random = new SplittableRandom(0);
    ByteBuffer buffer = newBuffer();
    long pages = files.get(0).size() / ALIGNMENT;
    long mebibytes = files.get(0).size() / MIB;
    long scratchPages = scratch.size() / ALIGNMENT;
    Step randomRead =
        n ->
            files
                .get(random.nextInt(files.size()))
                .read(buffer.clear().limit(ALIGNMENT), random.nextLong(pages) * ALIGNMENT);
    Step sequentialRead = n -> files.get(0).read(buffer.clear(), n % mebibytes * MIB);
    Step forcedWrite =
        n -> {
          scratch.write(buffer.clear().limit(ALIGNMENT), random.nextLong(scratchPages) * ALIGNMENT);
          scratch.force(false);
        };
    return new RawDisk(
        name,
        path,
        meanNanos(randomRead, seconds),
        MIB * 1e9 / meanNanos(sequentialRead, seconds),
        meanNanos(forcedWrite, seconds));
  }

  private static double meanNanos(Step step, double seconds) throws IOException {
    step.run(0);
    long limit = MILLISECONDS.toNanos((long) (seconds * 1000));
    long start = System.nanoTime();
    long count = 0;
    do {
      step.run(++count);
    } while (System.nanoTime() - start < limit);
    return (double) (System.nanoTime() - start) / count;
  }

  /** Holes and zeros are read without asking the disk, so the bytes are random. */
  private static void fill(Vdev file, long length) throws IOException {
    byte[] noise = new byte[MIB];
    new SplittableRandom(0).nextBytes(noise);
    ByteBuffer buffer = newBuffer().put(noise);
    for (long at = 0; at < length; at += MIB) {
      file.write(buffer.clear(), at);
    }
    file.force(true);
  }

  private static ByteBuffer newBuffer() {
    return ByteBuffer.allocateDirect(MIB + ALIGNMENT).alignedSlice(ALIGNMENT).slice(0, MIB);
  }
}
