package io.arcstore.nio.internal;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.tunables.internal.Settings;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Mounts that have no user at present, and stay open so that the next one finds their ARC. A JDBC
 * connection pool closes its last connection whenever it is idle, and no driver can tell that from
 * the end of the application.
 *
 * <p>An idle mount is closed when its delay is over, when a new mount needs its directory or one of
 * its devices, when too many others are idle, or when the JVM exits. It is never closed while a
 * file is open on it.
 */
public final class IdleMounts {
  private static final System.Logger LOG = System.getLogger("io.arcstore");
  private static final int MAX_IDLE = 8;

  /** How often, at most, a mount whose delay is over is checked for open files. */
  private static final long MIN_RECHECK_MILLIS = 1000;

  /** The settings that name something which only one pool can use at a time. */
  private static final List<String> EXCLUSIVE_PATHS =
      List.of("cache_device", "tier_device", "control_dir", "trace_file");

  /** Held while a mount closes, so that the next one finds its devices free. */
  private static final ReentrantLock LOCK = new ReentrantLock();

  /** Each mount with the thread that waits out its delay, from the one that is idle longest. */
  @GuardedBy("LOCK")
  private static final Map<ArcFileSystem, Thread> TIMERS = new LinkedHashMap<>();

  /** Registered only while a mount is idle, since it keeps this class's loader alive. */
  @GuardedBy("LOCK")
  private static @Nullable Thread exitHook;

  private IdleMounts() {}

  /** Makes a mount idle. With no delay, or while the JVM is exiting, this closes it. */
  public static void add(FileSystem fileSystem, long delayMillis) throws IOException {
    ArcFileSystem mount = (ArcFileSystem) fileSystem;
    LOCK.lock();
    try {
      stopTimer(mount);
      boolean keep = delayMillis > 0 && mount.isOpen() && registerExitHook();
      if (!keep && closeUnlessInUse(mount)) {
        return;
      }
      Thread timer =
          new Thread(() -> closeAfter(mount, delayMillis), "arcstore-" + mount.id() + "-idle");
      timer.setDaemon(true);
      TIMERS.put(mount, timer);
      timer.start();
      for (ArcFileSystem oldest : List.copyOf(TIMERS.keySet())) {
        if (TIMERS.size() > MAX_IDLE) {
          closeOrLog(oldest);
        }
      }
    } finally {
      LOCK.unlock();
    }
  }

  /** Takes a mount back into use, and returns whether it is still open. */
  public static boolean resume(FileSystem fileSystem) {
    LOCK.lock();
    try {
      stopTimer((ArcFileSystem) fileSystem);
      return fileSystem.isOpen();
    } finally {
      LOCK.unlock();
    }
  }

  /** Closes every idle mount that has no open file. */
  public static void closeAll() {
    LOCK.lock();
    try {
      List.copyOf(TIMERS.keySet()).forEach(IdleMounts::closeOrLog);
    } finally {
      LOCK.unlock();
    }
  }

  /** Closes the idle mounts that hold the directory or a device of a mount that is to be made. */
  static void closeThoseNeededBy(Path root, Map<String, ?> settings) throws IOException {
    LOCK.lock();
    try {
      if (TIMERS.isEmpty()) {
        return;
      }
      // The pool logs the same warnings when it opens.
      Set<Path> needed = exclusivePaths(root, Settings.of(settings, warning -> {}).asMap());
      for (ArcFileSystem mount : List.copyOf(TIMERS.keySet())) {
        if (!mount.isOpen()
            || !Collections.disjoint(
                needed, exclusivePaths(mount.pool().root(), mount.pool().tunables()))) {
          closeOrLog(mount);
        }
      }
    } finally {
      LOCK.unlock();
    }
  }

  private static Set<Path> exclusivePaths(Path root, Map<String, Object> settings)
      throws IOException {
    Set<Path> paths = new HashSet<>(Set.of(root));
    for (String key : EXCLUSIVE_PATHS) {
      for (String name : String.valueOf(settings.get(key)).split(",", -1)) {
        if (!name.isEmpty()) {
          Path path = Path.of(name);
          paths.add(Files.exists(path) ? path.toRealPath() : path.toAbsolutePath().normalize());
        }
      }
    }
    return paths;
  }

  /** A timer's work. {@link #stopTimer} interrupts it, in its sleep or its wait for the lock. */
  private static void closeAfter(ArcFileSystem mount, long delayMillis) {
    try {
      for (long pause = delayMillis; ; pause = Math.max(delayMillis, MIN_RECHECK_MILLIS)) {
        Thread.sleep(pause);
        LOCK.lockInterruptibly();
        try {
          closeOrLog(mount);
          if (!TIMERS.containsKey(mount)) {
            return;
          }
        } finally {
          LOCK.unlock();
        }
      }
    } catch (InterruptedException stopped) {
      Thread.currentThread().interrupt();
    }
  }

  /** For callers that have nobody to throw to, or that are not this mount's user. */
  @GuardedBy("LOCK")
  private static void closeOrLog(ArcFileSystem mount) {
    try {
      closeUnlessInUse(mount);
    } catch (IOException e) {
      LOG.log(Level.WARNING, "the idle mount " + mount + " did not close cleanly", e);
    }
  }

  @GuardedBy("LOCK")
  private static boolean closeUnlessInUse(ArcFileSystem mount) throws IOException {
    if (mount.isOpen() && mount.isInUse()) {
      return false;
    }
    try {
      mount.close();
    } finally {
      stopTimer(mount); // Only now, so that an exit meanwhile runs the hook and waits for us.
    }
    return true;
  }

  @GuardedBy("LOCK")
  private static void stopTimer(ArcFileSystem mount) {
    Thread timer = TIMERS.remove(mount);
    if (timer != null && !timer.equals(Thread.currentThread())) {
      timer.interrupt();
      joinUninterruptibly(timer);
    }
    if (TIMERS.isEmpty()) {
      unregisterExitHook();
    }
  }

  private static void joinUninterruptibly(Thread timer) {
    boolean interrupted = false;
    while (timer.isAlive()) {
      try {
        timer.join();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  /** Registers a new hook, and returns false if that fails because the JVM is exiting. */
  @GuardedBy("LOCK")
  private static boolean registerExitHook() {
    Thread hook = new Thread(IdleMounts::closeAll, "arcstore-idle-mounts-exit");
    try {
      Runtime.getRuntime().addShutdownHook(hook);
    } catch (IllegalStateException exiting) {
      return false;
    }
    unregisterExitHook();
    exitHook = hook;
    return true;
  }

  @GuardedBy("LOCK")
  private static void unregisterExitHook() {
    try {
      if (exitHook != null) {
        Runtime.getRuntime().removeShutdownHook(exitHook);
      }
    } catch (IllegalStateException exiting) {
      LOG.log(Level.TRACE, "the exit hook has started already", exiting);
    }
    exitHook = null;
  }
}
