package io.arcstore.bench.kit;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;

/** Repeats a step on a thread of its own until it is closed. Closing reports a step that failed. */
public final class Loop implements Closeable {
  private final FutureTask<Void> task;
  private final AtomicLong steps = new AtomicLong();
  private volatile boolean stopping;

  public Loop(Race.Step step) {
    task =
        new FutureTask<>(
            () -> {
              while (!stopping) {
                step.run();
                steps.setRelease(steps.getPlain() + 1);
              }
              return null;
            });
    Thread thread = new Thread(task, "bench-loop");
    thread.setDaemon(true);
    thread.start();
  }

  /** Returns how many steps have ended. */
  public long steps() {
    return steps.get();
  }

  @Override
  public void close() throws IOException {
    stopping = true;
    try {
      task.get(5, TimeUnit.MINUTES);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted while a loop was ending");
    } catch (ExecutionException | TimeoutException e) {
      throw new IOException("a loop failed", e);
    }
  }
}
