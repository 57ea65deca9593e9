package io.arcstore.vdev.internal.disk;

import java.io.File;
import java.util.List;
import java.util.concurrent.AbstractExecutorService;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Runs each task on the thread that submits it. It owns nothing, so it never shuts down. */
final class CallerRuns extends AbstractExecutorService {
  private static final CallerRuns INSTANCE = new CallerRuns();

  private CallerRuns() {}

  /** Returns null, meaning the JDK's pool, on Windows, whose channels run an event loop on it. */
  static @Nullable ExecutorService executor() {
    return File.separatorChar == '/' ? INSTANCE : null;
  }

  @Override
  public void execute(Runnable task) {
    task.run();
  }

  @Override
  public void shutdown() {}

  @Override
  public List<Runnable> shutdownNow() {
    return List.of();
  }

  @Override
  public boolean isShutdown() {
    return false;
  }

  @Override
  public boolean isTerminated() {
    return false;
  }

  @Override
  public boolean awaitTermination(long timeout, TimeUnit unit) {
    return false;
  }
}
