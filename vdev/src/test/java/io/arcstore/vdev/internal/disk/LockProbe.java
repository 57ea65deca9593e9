package io.arcstore.vdev.internal.disk;

import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;

/** Asks, from another process, whether a file is locked. */
public final class LockProbe {
  private static final int LOCKED = 7;

  private LockProbe() {}

  public static void main(String[] arguments) throws Exception {
    try (FileChannel channel = FileChannel.open(Path.of(arguments[0]), WRITE)) {
      System.exit(channel.tryLock() == null ? LOCKED : 0);
    }
  }

  static boolean isLocked(Path file) throws Exception {
    Path classes =
        Path.of(LockProbe.class.getProtectionDomain().getCodeSource().getLocation().toURI());
    Process process =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-cp",
                classes.toString(),
                LockProbe.class.getName(),
                file.toString())
            .start();
    try {
      assertThat(process.waitFor(2, TimeUnit.MINUTES)).isTrue();
      assertThat(process.exitValue()).isIn(0, LOCKED);
      return process.exitValue() == LOCKED;
    } finally {
      process.destroyForcibly();
    }
  }
}
