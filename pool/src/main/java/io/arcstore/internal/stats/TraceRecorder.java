package io.arcstore.internal.stats;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;

import io.arcstore.tunables.internal.time.Scheduler;
import java.io.Closeable;
import java.io.IOException;
import java.io.Writer;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.locks.ReentrantLock;

/**
 * Appends each read and write to {@code trace_file} in the MSR format, with a disk for each file.
 */
public final class TraceRecorder implements Closeable {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final long NANOS_PER_TICK = 100;

  private final ReentrantLock lock = new ReentrantLock();
  private final Path path;
  private final Writer out;
  private final Scheduler scheduler;

  /** Wall time keeps the runs of one file in order. */
  private final long epochTicks;

  private boolean ended;

  public TraceRecorder(Path path, Scheduler scheduler) throws IOException {
    this.path = path;
    this.scheduler = scheduler;
    epochTicks = System.currentTimeMillis() * 10_000 - scheduler.nanoTime() / NANOS_PER_TICK;
    try {
      out = Files.newBufferedWriter(path, US_ASCII, CREATE, APPEND);
    } catch (IOException e) {
      throw new IOException("trace_file " + path + " cannot be written: " + e, e);
    }
  }

  public void record(int file, boolean write, long position, int length) {
    lock.lock();
    try {
      if (!ended && length > 0) {
        long ticks = epochTicks + scheduler.nanoTime() / NANOS_PER_TICK;
        String type = write ? "Write" : "Read";
        out.write(
            ticks + ",arcstore," + file + "," + type + "," + position + "," + length + ",0\n");
      }
    } catch (IOException e) {
      ended = true;
      LOG.log(Level.WARNING, "trace_file " + path + " ends here", e);
    } finally {
      lock.unlock();
    }
  }

  @Override
  public void close() throws IOException {
    lock.lock();
    try {
      ended = true;
      out.close();
    } finally {
      lock.unlock();
    }
  }
}
