package io.arcstore.bench.kit;

import static java.nio.file.StandardOpenOption.APPEND;

import io.arcstore.Pool;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/**
 * One row being measured.
 *
 * @param folder an empty folder, deleted afterwards
 * @param table the file that collects every row's figures
 */
public record Run(String row, Path folder, Path table, Effort effort) {
  private static final long TIMEOUT_MINUTES = 5;

  /** Adds a line to the table. */
  public void report(Figure figure) throws IOException {
    print(figure.toMarkdown(row));
  }

  /** Adds a line for what this machine cannot measure. */
  public void skip(String work, String why) throws IOException {
    print(Figure.unmeasured(row, work, why));
  }

  /** Makes a folder within the row's. */
  public Path newFolder(String name) throws IOException {
    return Files.createDirectory(folder.resolve(name));
  }

  /** Fails the row unless what it claims to measure really happened. */
  public static void require(boolean condition, String otherwise) {
    if (!condition) {
      throw new IllegalStateException("the measurement is void: " + otherwise);
    }
  }

  /** Waits, for a bounded time, until the pool's devices are all restored. */
  public static void awaitRebuild(Pool pool) throws InterruptedException {
    await(() -> pool.statistics().get("l2_rebuild_active") == 0, "the rebuild never ended");
  }

  /** Waits for a condition, and fails the row if it takes minutes. */
  public static void await(BooleanSupplier done, String otherwise) throws InterruptedException {
    long deadline = System.nanoTime() + TimeUnit.MINUTES.toNanos(TIMEOUT_MINUTES);
    while (!done.getAsBoolean()) {
      require(System.nanoTime() < deadline, otherwise);
      Thread.sleep(2);
    }
  }

  private void print(String line) throws IOException {
    System.err.println(line);
    Files.writeString(table, line + "\n", APPEND);
  }
}
