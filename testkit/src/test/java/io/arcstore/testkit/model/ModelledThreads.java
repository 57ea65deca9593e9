package io.arcstore.testkit.model;

import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.queue.Parker;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.function.LongSupplier;

/**
 * Threads in modelled time. Only one runs at any moment; when it waits, the clock jumps to the
 * thread that is due next. So a run is the same every time, and takes none of the time it models.
 */
final class ModelledThreads implements Scheduler, Parker {
  private final List<Member> members = new ArrayList<>(List.of(new Member()));
  private final List<Throwable> failures = new ArrayList<>();
  private Member running = members.get(0);
  private long now;
  private long turns;

  interface Body {
    void run() throws Exception;
  }

  private static final class Member {
    final Semaphore go = new Semaphore(0);
    Thread thread = Thread.currentThread();
    long due;
    long order;
    boolean parked;
  }

  void start(Body body) {
    var member = new Member();
    member.thread =
        new Thread(
            () -> {
              member.go.acquireUninterruptibly();
              try {
                body.run();
              } catch (Exception | AssertionError e) {
                failures.add(e);
              } finally {
                members.remove(member);
                runNext();
              }
            });
    member.due = now;
    member.order = turns++;
    members.add(member);
    member.thread.setDaemon(true);
    member.thread.start();
  }

  /** Lets time pass until the started threads have ended, and fails if any did. */
  void join() {
    long deadline = now + 600_000_000_000L;
    while (members.size() > 1) {
      assertThat(now).as("the threads end").isLessThan(deadline);
      sleepUninterruptibly(100_000_000);
    }
    assertThat(failures).isEmpty();
  }

  @Override
  public long nanoTime() {
    return now;
  }

  @Override
  public void sleepUninterruptibly(long nanos) {
    Member self = running;
    self.due = now + nanos;
    self.order = turns++;
    runNext();
    self.go.acquireUninterruptibly();
  }

  @Override
  public void park(long nanos) {
    Member self = running;
    self.parked = true;
    sleepUninterruptibly(nanos);
    self.parked = false;
  }

  @Override
  public void unpark(Thread thread) {
    for (Member member : members) {
      if (member.parked && member.thread.equals(thread)) {
        member.due = now;
      }
    }
  }

  private void runNext() {
    running =
        members.stream()
            .min(Comparator.<Member>comparingLong(m -> m.due).thenComparingLong(m -> m.order))
            .orElseThrow();
    now = running.due;
    running.go.release();
  }

  @Override
  public Task repeat(String name, LongSupplier step) {
    throw new UnsupportedOperationException("start a thread instead");
  }

  @Override
  public Workers workers(String name, int threads, int capacity) {
    throw new UnsupportedOperationException("start threads instead");
  }

  @Override
  public TimeLimiter timeLimiter(String name) {
    throw new UnsupportedOperationException("nothing hangs in modelled time");
  }
}
