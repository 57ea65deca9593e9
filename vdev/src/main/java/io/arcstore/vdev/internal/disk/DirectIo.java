package io.arcstore.vdev.internal.disk;

import static io.arcstore.vdev.internal.Vdev.ALIGNMENT;

import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;

/** The {@code direct} setting, and whether it has held, for one origin or device. */
final class DirectIo {
  /** Found by name, since a trimmed runtime may lack its module. */
  static final Optional<OpenOption> OPTION = findOption();

  private static final Logger LOG = System.getLogger("io.arcstore");

  private final Path place;
  private final boolean required;
  private final AtomicBoolean wanted;
  private final AtomicBoolean logged = new AtomicBoolean();
  private volatile boolean proven;

  /** Fails under {@code direct=always} on a system where our descriptors are never direct. */
  DirectIo(String mode, Path place, String system) throws IOException {
    this.place = place;
    required = mode.equals("always");
    wanted = new AtomicBoolean(!mode.equals("disabled"));
    // On macOS the JDK accepts the option for an asynchronous channel, and then ignores it.
    if (!system.equals("Linux")) {
      giveUp(new IOException("arcstore has direct I/O only on Linux, and this is " + system));
    }
  }

  boolean isWanted() {
    return wanted.get();
  }

  /** Opens a descriptor that bypasses the page cache. */
  Descriptor open(Path path, Set<? extends OpenOption> options) throws IOException {
    Set<OpenOption> direct = new HashSet<>(options);
    direct.add(OPTION.orElseThrow(() -> new IOException("module jdk.unsupported is absent")));
    try {
      return Descriptor.open(path, direct);
    } catch (UnsupportedOperationException | IllegalArgumentException e) {
      throw new IOException("O_DIRECT is not supported", e);
    }
  }

  /**
   * Tries a first read, until one has worked here: a file system may accept O_DIRECT at open, and
   * then refuse our alignment.
   */
  void probe(Descriptor descriptor, Transfers transfers) throws IOException {
    if (!proven) {
      proven = transfers.probe(descriptor, ALIGNMENT);
    }
  }

  /**
   * Reports that direct I/O failed on a file where buffered I/O works. The file goes on buffered,
   * and so do all others unless direct I/O has been seen to work here.
   *
   * @throws IOException under {@code direct=always}
   */
  void giveUp(IOException cause) throws IOException {
    if (required) {
      throw new IOException(
          "direct=always, but " + place + " refuses direct I/O: " + cause.getMessage(), cause);
    }
    if (isWanted() && !logged.getAndSet(true)) {
      LOG.log(
          Level.INFO,
          "direct=auto: {0} refuses direct I/O, so the page cache is used: {1}",
          place,
          cause.getMessage());
    }
    if (!proven) {
      wanted.set(false);
    }
  }

  private static Optional<OpenOption> findOption() {
    try {
      Class<?> options = Class.forName("com.sun.nio.file.ExtendedOpenOption");
      return Optional.of((OpenOption) options.getField("DIRECT").get(null));
    } catch (ReflectiveOperationException absent) {
      return Optional.empty();
    }
  }
}
