package io.arcstore.bench.hit;

import static io.arcstore.bench.kit.Figure.Goal.atMost;
import static java.nio.file.StandardOpenOption.READ;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Race;
import io.arcstore.bench.kit.Race.Lane;
import io.arcstore.bench.kit.Run;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.ThreadLocalRandom;

/**
 * How much slower work gets with 10,000 cached files than with 1,000, each of one block. A hit on a
 * file that is held open, chosen by Zipf 0.99, stands beside the bare copy over as many blocks.
 * Opening, reading and closing a file chosen evenly stands beside the same on plain files.
 */
public final class ManyFilesRow {
  private static final int FEW = 1000;

  /** Ample, since a pool remembers closed files only within a small share of its limit. */
  private static final int FILES_A_MIB = 20;

  private ManyFilesRow() {}

  public static void run(Run run) throws Exception {
    int few = run.effort().scaled(FEW);
    Path fewFiles = write(run, few);
    Path manyFiles = write(run, 10 * few);
    try (Pool small = BenchData.pool(fewFiles, few / FILES_A_MIB).open();
        Pool large = BenchData.pool(manyFiles, 10L * few / FILES_A_MIB).open()) {
      double[] opens =
          Race.rates(
              run.effort(),
              opens(small, few),
              opens(large, 10 * few),
              plainOpens(fewFiles, few),
              plainOpens(manyFiles, 10 * few));
      run.report(growth("an open, read and close", "plain files", opens));
      double[] hits =
          Race.rates(
              run.effort(),
              hits(small, few),
              hits(large, 10 * few),
              lane(new BareContender(few).reader(), few),
              lane(new BareContender(10 * few).reader(), 10 * few));
      Run.require(large.statistics().get("misses") < 11L * few, "the files were not cached");
      run.report(growth("a hit", "a bare copy", hits));
    }
  }

  private static Figure growth(String what, String peer, double[] rates) {
    String work = what + "'s time, 10x the files";
    return new Figure(work, "x", rates[0] / rates[1], peer, rates[2] / rates[3], atMost(1.2));
  }

  private static Path write(Run run, int files) throws IOException {
    Path folder = run.newFolder("files" + files);
    for (int i = 0; i < files; i++) {
      Files.write(folder.resolve(Integer.toString(i)), BenchData.contents(i));
    }
    return folder;
  }

  private static Lane opens(Pool pool, int files) throws IOException {
    ByteBuffer target = ByteBuffer.allocate(BenchData.SIZE);
    for (int i = 0; i < files; i++) {
      try (PoolFile file = pool.open(Integer.toString(i), READ)) {
        BenchData.readAll(file);
      }
    }
    return Lane.of(
        () -> {
          try (PoolFile file = pool.open(anyName(files), READ)) {
            file.read(target.clear(), 0);
          }
        });
  }

  private static Lane plainOpens(Path folder, int files) {
    ByteBuffer target = ByteBuffer.allocate(BenchData.SIZE);
    return Lane.of(
        () -> {
          try (FileChannel file = FileChannel.open(folder.resolve(anyName(files)))) {
            file.read(target.clear(), 0);
          }
        });
  }

  private static String anyName(int files) {
    return Integer.toString(ThreadLocalRandom.current().nextInt(files));
  }

  private static Lane hits(Pool pool, int count) throws IOException {
    PoolFile[] files = new PoolFile[count];
    for (int i = 0; i < count; i++) {
      files[i] = pool.open(Integer.toString(i), READ);
    }
    byte[] bytes = new byte[BenchData.SIZE];
    ByteBuffer target = ByteBuffer.wrap(bytes);
    return lane(
        file -> {
          files[file].read(target.clear(), 0);
          return bytes;
        },
        count);
  }

  private static Lane lane(Contender.Reader reader, int count) {
    return Lane.of(ManyThreadsRow.batch(reader, BenchData.zipf(count)));
  }
}
