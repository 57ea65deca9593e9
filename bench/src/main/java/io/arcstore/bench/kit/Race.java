package io.arcstore.bench.kit;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ThreadFactory;

/**
 * Times work that JMH does not suit. The contenders take turns in short slices, so that a disk or a
 * neighbour that slows down for a while slows them all. The first third of the slices is warm-up.
 */
public final class Race {
  private static final int WARM_UP_SLICES = 4;
  private static final int MEASURED_SLICES = 8;

  private Race() {}

  /** Returns each lane's steps a second, over all its threads, in the median slice. */
  public static double[] rates(Effort effort, Lane... lanes) throws Exception {
    long sliceNanos = (long) (effort.seconds() * 1e9 / MEASURED_SLICES);
    List<Team> teams = new ArrayList<>();
    try {
      for (Lane lane : lanes) {
        teams.add(new Team(lane));
      }
      double[][] slices = new double[lanes.length][WARM_UP_SLICES + MEASURED_SLICES];
      for (int slice = 0; slice < WARM_UP_SLICES + MEASURED_SLICES; slice++) {
        for (int lane = 0; lane < lanes.length; lane++) {
          slices[lane][slice] = teams.get(lane).rateOver(sliceNanos);
        }
      }
      return Arrays.stream(slices).mapToDouble(Race::medianAfterWarmUp).toArray();
    } finally {
      teams.forEach(team -> team.threads.shutdown());
    }
  }

  private static double medianAfterWarmUp(double[] slices) {
    double[] sorted = Arrays.stream(slices).skip(WARM_UP_SLICES).sorted().toArray();
    return (sorted[MEASURED_SLICES / 2 - 1] + sorted[MEASURED_SLICES / 2]) / 2;
  }

  /** One unit of work, long enough that reading the clock after it costs nothing. */
  public interface Step {
    void run() throws Exception;
  }

  /**
   * One contender.
   *
   * @param steps called once for each thread
   */
  public record Lane(int threads, ThreadFactory factory, Callable<Step> steps) {
    public static Lane of(int threads, Callable<Step> steps) {
      return new Lane(threads, Executors.defaultThreadFactory(), steps);
    }

    public static Lane of(Step step) {
      return of(1, () -> step);
    }
  }

  private static final class Team {
    private final ExecutorService threads;
    private final List<Step> steps = new ArrayList<>();

    Team(Lane lane) throws Exception {
      for (int i = 0; i < lane.threads(); i++) {
        steps.add(lane.steps().call());
      }
      threads = Executors.newFixedThreadPool(lane.threads(), lane.factory());
    }

    double rateOver(long nanos) throws Exception {
      long start = System.nanoTime();
      List<Future<Long>> counts = new ArrayList<>();
      for (Step step : steps) {
        counts.add(threads.submit(() -> repeat(step, start + nanos)));
      }
      long total = 0;
      for (Future<Long> count : counts) {
        total += count.get();
      }
      return total * 1e9 / (System.nanoTime() - start);
    }

    private static long repeat(Step step, long deadline) throws Exception {
      long count = 0;
      do {
        step.run();
        count++;
      } while (System.nanoTime() < deadline);
      return count;
    }
  }
}
