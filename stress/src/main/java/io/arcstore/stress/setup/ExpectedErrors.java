package io.arcstore.stress.setup;

import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Set;
import java.util.function.Predicate;

/**
 * Decides whether an injected fault explains an error that reached a caller. Two kinds are
 * explained, and an error of a cache device never is.
 *
 * <ul>
 *   <li>One that was caused by an error injected into the origin or the tier's device.
 *   <li>The tier's report of a damaged dirty block, for no more blocks than silent faults can have
 *       damaged. The report may come long after the fault and in another process, so that number is
 *       kept as the length of a file.
 * </ul>
 */
public final class ExpectedErrors implements Predicate<IOException> {
  private static final String INJECTED = "(injected)";

  private final Path damageFile;
  private final Set<String> reportedBlocks = new HashSet<>();

  /** An injected error that the pool may pass on. */
  private static final class InjectedError extends IOException {
    private static final long serialVersionUID = 1L;

    InjectedError(IOException injected) {
      super(injected.getMessage(), injected);
    }
  }

  /** An I/O operation. */
  interface Operation {
    void run() throws IOException;
  }

  /** Keeps its count in {@code folder}, which all the processes of a run share. */
  public ExpectedErrors(Path folder) {
    damageFile = folder.resolve("damaged-blocks");
  }

  /** Runs an operation on the origin or the tier's device, and marks an error that was injected. */
  static void marking(Operation operation) throws IOException {
    try {
      operation.run();
    } catch (IOException e) {
      throw String.valueOf(e.getMessage()).endsWith(INJECTED) ? new InjectedError(e) : e;
    }
  }

  /** Notes that a silent fault may have damaged so many of the tier's blocks. */
  synchronized void allowDamage(int blocks) throws IOException {
    Files.write(damageFile, new byte[blocks], CREATE, APPEND);
  }

  /** Returns how many of the tier's blocks silent faults may have damaged so far. */
  public long damagedBlocks() {
    return damageFile.toFile().length();
  }

  @Override
  public boolean test(IOException error) {
    for (Throwable cause = error; cause != null; cause = cause.getCause()) {
      if (cause instanceof InjectedError
          || (cause.getClass().getSimpleName().equals("DamagedBlockException")
              && cause.getCause() == null
              && isAllowed(String.valueOf(cause.getMessage())))) {
        return true;
      }
    }
    return false;
  }

  /** The message names the file and the range, so it tells one block from another. */
  private synchronized boolean isAllowed(String message) {
    reportedBlocks.add(message);
    return reportedBlocks.size() <= damagedBlocks();
  }
}
