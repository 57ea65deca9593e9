package io.arcstore.bench.hit;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;

import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Race;
import io.arcstore.bench.kit.Race.Lane;
import io.arcstore.bench.kit.Race.Step;
import io.arcstore.bench.kit.Run;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadLocalRandom;

/**
 * The copied hits of {@link HitRows} on 64 threads, and on 256 virtual threads, beside two threads.
 * "No collapse" is taken as 0.8 of that rate. Every thread yields after each thousand hits, because
 * nothing preempts a virtual one; that is also why this is a {@link Race} and not JMH.
 */
public final class ManyThreadsRow {
  private static final int BATCH = 1000;
  private static final int FIRST_JDK_WITH_VIRTUAL_THREADS = 21;
  private static final List<String> WORK =
      List.of("2 threads", "hits on 64 threads", "hits on 256 virtual threads");

  private ManyThreadsRow() {}

  public static void run(Run run) throws Exception {
    int blocks = run.effort().scaled(256 * BenchData.PER_MIB);
    BenchData.write(run.folder().resolve(Contender.FILE), blocks);
    int[] sequence = BenchData.zipf(blocks);
    try (Contender cache = new ArcstoreContender(run.folder(), blocks)) {
      Callable<Step> steps = () -> batch(cache.reader(), sequence);
      List<Lane> lanes = new ArrayList<>(List.of(Lane.of(2, steps), Lane.of(64, steps)));
      if (Runtime.version().feature() >= FIRST_JDK_WITH_VIRTUAL_THREADS) {
        lanes.add(new Lane(256, virtualThreads(), steps));
      } else {
        run.skip(WORK.get(2), "needs JDK 21 or later");
      }
      double[] rates = Race.rates(run.effort(), lanes.toArray(Lane[]::new));
      double two = rates[0] * BATCH / 1e6;
      for (int lane = 1; lane < rates.length; lane++) {
        double many = rates[lane] * BATCH / 1e6;
        run.report(new Figure(WORK.get(lane), "M/s", many, WORK.get(0), two, atLeast(0.8)));
      }
    }
  }

  /** Returns a step of {@link #BATCH} hits from anywhere in the sequence. */
  @SuppressWarnings("ThreadPriorityCheck") // the yield shares the carriers, and orders nothing
  static Step batch(Contender.Reader reader, int[] sequence) {
    return () -> {
      int start = ThreadLocalRandom.current().nextInt(sequence.length - BATCH);
      for (int i = start; i < start + BATCH; i++) {
        Run.require(reader.copy(sequence[i]).length == BenchData.SIZE, "a short block");
      }
      Thread.yield();
    };
  }

  /** By reflection, since this compiles for Java 17. */
  private static ThreadFactory virtualThreads() throws ReflectiveOperationException {
    Object builder = Thread.class.getMethod("ofVirtual").invoke(null);
    return (ThreadFactory)
        Class.forName("java.lang.Thread$Builder").getMethod("factory").invoke(builder);
  }
}
