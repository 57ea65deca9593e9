package io.arcstore.vdev.internal.disk;

import java.io.IOException;
import java.lang.System.Logger.Level;
import java.lang.reflect.Method;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Runs the system calls that wait for a disk. A platform thread makes its own. A virtual thread
 * hands its call to a platform thread and parks, which frees its carrier: the JDK adds a spare
 * carrier while a {@code FileChannel} blocks, but not for the channels that we use.
 */
final class BlockingCalls implements AutoCloseable {
  /** As many as the JDK's scheduler has carriers at most. Further callers make their own calls. */
  private static final int MOST_THREADS = 256;

  private static final long IDLE_SECONDS = 10;
  private static final @Nullable Method IS_VIRTUAL = findIsVirtual();

  private final ThreadPoolExecutor threads =
      new ThreadPoolExecutor(
          0,
          MOST_THREADS,
          IDLE_SECONDS,
          TimeUnit.SECONDS,
          new SynchronousQueue<>(),
          BlockingCalls::newThread,
          (task, fullOrClosed) -> task.run());

  <T> T call(Operation<T> operation) throws IOException {
    return onVirtualThread() ? resultOf(threads.submit(operation::call)) : operation.call();
  }

  void run(IoAction action) throws IOException {
    call(action);
  }

  /** Waits for a result. An interrupt does not end the wait, and stays set. */
  static <T> T resultOf(Future<T> future) throws IOException {
    boolean interrupted = false;
    try {
      while (true) {
        try {
          return future.get();
        } catch (InterruptedException e) {
          interrupted = true;
        } catch (ExecutionException e) {
          if (e.getCause() instanceof RuntimeException unchecked) {
            throw unchecked;
          }
          if (e.getCause() instanceof Error error) {
            throw error;
          }
          throw e.getCause() instanceof IOException failure ? failure : new IOException(e);
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  /** Ends the threads. One that a hung disk holds ends when its call returns. */
  @Override
  public void close() {
    threads.shutdown();
    boolean interrupted = Thread.interrupted();
    try {
      if (!threads.awaitTermination(1, TimeUnit.SECONDS)) {
        System.getLogger("io.arcstore").log(Level.DEBUG, "a disk call outlasts its file's close");
      }
    } catch (InterruptedException e) {
      interrupted = true;
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  private static Thread newThread(Runnable task) {
    var thread = new Thread(null, task, "arcstore-disk-call", 0, false);
    thread.setDaemon(true);
    return thread;
  }

  private static boolean onVirtualThread() {
    try {
      return IS_VIRTUAL != null && (Boolean) IS_VIRTUAL.invoke(Thread.currentThread());
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("cannot call Thread.isVirtual", e);
    }
  }

  private static @Nullable Method findIsVirtual() {
    try {
      return Thread.class.getMethod("isVirtual");
    } catch (NoSuchMethodException beforeJava21) {
      return null;
    }
  }
}
