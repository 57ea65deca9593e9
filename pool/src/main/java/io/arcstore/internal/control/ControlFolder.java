package io.arcstore.internal.control;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.Pool;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.file.FileSystemException;
import java.nio.file.Path;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** Keeps a pool's control folder current, on one background thread. */
final class ControlFolder implements Closeable {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final Set<String> NAMES =
      Set.of("spl", "latency", "devices", "parameters", "messages");
  private static final long PUBLISH_NANOS = TimeUnit.SECONDS.toNanos(1);

  private final PrivateFolder folder;
  private final Pool pool;
  private final Scheduler scheduler;

  @GuardedBy("this")
  private final StatisticsFiles statistics;

  @GuardedBy("this")
  private final ParameterFiles parameters;

  @GuardedBy("this")
  private long nextPublish;

  @GuardedBy("this")
  private boolean failing;

  @GuardedBy("this")
  private boolean closed;

  private ControlFolder(PrivateFolder folder, Pool pool, LiveSettings settings, Scheduler scheduler)
      throws IOException {
    this.folder = folder;
    this.pool = pool;
    this.scheduler = scheduler;
    statistics = new StatisticsFiles(folder, pool, scheduler);
    parameters = new ParameterFiles(folder, pool, settings, scheduler);
    statistics.publish();
    parameters.reset();
    nextPublish = scheduler.nanoTime() + PUBLISH_NANOS;
  }

  /** Writes every file before it returns. */
  static Closeable open(Path path, Pool pool, LiveSettings settings, Scheduler scheduler)
      throws IOException {
    ControlFolder control;
    try {
      PrivateFolder folder = PrivateFolder.claim(path, NAMES);
      try {
        control = new ControlFolder(folder, pool, settings, scheduler);
      } catch (IOException | RuntimeException e) {
        folder.close();
        throw e;
      }
    } catch (IOException e) {
      throw new IOException("control_dir=" + path + ": " + reason(e), e);
    }
    Scheduler.Task task = scheduler.repeat("control", control::step);
    settings.onChange(changed -> task.wake());
    return () -> {
      task.close();
      control.close();
    };
  }

  private synchronized long step() {
    if (closed) {
      return PUBLISH_NANOS;
    }
    try {
      long now = scheduler.nanoTime();
      if (now - nextPublish >= 0) {
        // Publish at fixed times, so that a reader which samples each second finds one snapshot
        // each.
        nextPublish += ((now - nextPublish) / PUBLISH_NANOS + 1) * PUBLISH_NANOS;
        statistics.publish();
      }
      long nextPoll = parameters.poll();
      failing = false;
      return Math.min(nextPoll, Math.max(0, nextPublish - scheduler.nanoTime()));
    } catch (IOException e) {
      warnOnce(e);
    } catch (IllegalStateException e) {
      rethrowUnlessClosed(e);
    }
    return PUBLISH_NANOS;
  }

  /** Leaves the last statistics, but no parameters: writing one must not seem to succeed. */
  @Override
  public synchronized void close() throws IOException {
    closed = true;
    try (folder) {
      parameters.remove();
      statistics.publish();
    } catch (IOException e) {
      warnOnce(e); // no reason to fail the close of a pool whose data is safe
    } catch (IllegalStateException e) {
      rethrowUnlessClosed(e);
    }
  }

  /** Another thread may close the pool at any time, and then there is nothing to report. */
  private void rethrowUnlessClosed(IllegalStateException e) {
    if (pool.isOpen()) {
      throw e;
    }
  }

  @GuardedBy("this")
  private void warnOnce(IOException e) {
    if (!failing) {
      LOG.log(Level.WARNING, "control_dir={0} is out of date: {1}", folder.path(), reason(e));
    }
    failing = true;
  }

  /** The JDK's commonest file errors have only a path as their message. */
  private static String reason(IOException e) {
    return e instanceof FileSystemException ? e.toString() : String.valueOf(e.getMessage());
  }
}
