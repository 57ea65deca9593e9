package io.arcstore.bench.scale;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.Statistics;
import io.arcstore.arc.internal.lock.BriefLock;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.CounterChecks;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Loop;
import io.arcstore.bench.kit.Race;
import io.arcstore.bench.kit.Run;
import io.arcstore.bench.kit.Scatter;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * How much of a miss, an L2ARC hit and a write is spent under the pool-wide locks, and from that a
 * model of the rate at which many cores would saturate.
 *
 * <p>The locks are every {@link BriefLock} that can be reached from the pool, found by reflection,
 * so the library carries no instrument. While one thread works on 512 MiB under an ARC of 32 MiB in
 * 16 shards, another wakes at random moments and notes which are held, by that thread or by
 * background work.
 *
 * <p>The model: N cores do at most N operations in the processor time of one, and a lock lets at
 * most one through in the time for which one holds it. It leaves out the disks' own limits, and the
 * cost of moving a contended lock's cache lines between cores, so it is an upper bound.
 */
public final class LockShareRow {
  private static final double LEAST_SSD_HITS = 1e6;

  /** What a pool of 16G or more has on 64 cores. */
  private static final int SHARDS = 16;

  private LockShareRow() {}

  public static void run(Run run) throws Exception {
    int mib = run.effort().scaled(512);
    int blocks = mib * BenchData.PER_MIB;
    Path root = run.newFolder("origin");
    BenchData.write(root.resolve("cached"), blocks);
    BenchData.write(root.resolve("uncached"), blocks);
    ByteBuffer block = ByteBuffer.allocate(BenchData.SIZE);
    var order = new Scatter(blocks, 0);
    try (Pool pool =
            BenchData.missingPool(root, mib)
                .cacheDevice(run.folder().resolve("l2arc"), mib + mib / 4 + "M")
                .set("l2arc_fill", false)
                .set("arc_shards", SHARDS)
                .open();
        PoolFile cached = pool.open("cached", READ, WRITE);
        PoolFile uncached = pool.open("uncached", READ)) {
      Run.awaitRebuild(pool);
      Run.require(cached.warm(0, cached.size()) == cached.size(), "the file was not all warmed");
      Statistics before = pool.statistics();
      measure(
          run,
          pool,
          "an L2ARC hit",
          true,
          () -> cached.read(block.clear(), order.next() * BenchData.SIZE));
      CounterChecks.requireNearlyAll("l2_hits", before, pool.statistics());
      measure(
          run,
          pool,
          "a write",
          false,
          () -> cached.write(block.clear(), order.next() * BenchData.SIZE));
      measure(
          run,
          pool,
          "a miss",
          false,
          () -> uncached.read(block.clear(), order.next() * BenchData.SIZE));
    }
  }

  private static void measure(Run run, Pool pool, String work, boolean hasGoal, Race.Step step)
      throws Exception {
    List<BriefLock> locks = locksOf(pool);
    Run.require(!locks.isEmpty(), "the pool has no BriefLock");
    long nanos = (long) (run.effort().seconds() * 1e9);
    long[] held = new long[locks.size()];
    long anyHeld = 0;
    long samples = 0;
    double stepMicros;
    double processorMicros;
    try (var worker = new Loop(step)) {
      TimeUnit.NANOSECONDS.sleep(nanos / 2);
      long stepsBefore = worker.steps();
      long processorBefore = othersProcessorNanos();
      long start = System.nanoTime();
      for (; System.nanoTime() - start < nanos; samples++) {
        LockSupport.parkNanos(ThreadLocalRandom.current().nextLong(1, 100_000));
        boolean any = false;
        for (int i = 0; i < held.length; i++) {
          boolean locked = locks.get(i).isLocked();
          held[i] += locked ? 1 : 0;
          any |= locked;
        }
        anyHeld += any ? 1 : 0;
      }
      long steps = worker.steps() - stepsBefore;
      stepMicros = (System.nanoTime() - start) / 1e3 / steps;
      processorMicros = (othersProcessorNanos() - processorBefore) / 1e3 / steps;
    }

    double locked = stepMicros * anyHeld / samples;
    run.report(
        new Figure(work + ", under pool-wide locks", "us", locked, "all of it", stepMicros, null));
    double busiest = stepMicros * Math.max(1, Arrays.stream(held).max().orElseThrow()) / samples;
    for (int cores : new int[] {16, 64}) {
      double unlocked = cores / processorMicros;
      String title = work + " on " + cores + " cores, modelled";
      run.report(
          new Figure(
              title, "M/s", Math.min(unlocked, 1 / busiest), "with no lock", unlocked, null));
    }
    if (hasGoal) {
      String title = work + " at its busiest lock's limit, modelled";
      run.report(
          new Figure(title, "M/s", 1 / busiest, "the floor", LEAST_SSD_HITS / 1e6, atLeast(1)));
    }
  }

  /** Returns the processor time of the JVM's Java threads, less the sampler's own. */
  private static long othersProcessorNanos() {
    ThreadMXBean threads = ManagementFactory.getThreadMXBean();
    return Arrays.stream(threads.getAllThreadIds())
            .map(id -> Math.max(0, threads.getThreadCpuTime(id)))
            .sum()
        - threads.getCurrentThreadCpuTime();
  }

  /** Walks the fields of arcstore's objects, and the arrays and collections that they hold. */
  private static List<BriefLock> locksOf(Object root) throws IllegalAccessException {
    List<BriefLock> locks = new ArrayList<>();
    Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>());
    Deque<Object> pending = new ArrayDeque<>(List.of(root));
    while (!pending.isEmpty()) {
      Object object = pending.remove();
      if (!seen.add(object)) {
        continue;
      }
      if (object instanceof BriefLock lock) {
        locks.add(lock);
      } else {
        referencesOf(object).stream().filter(Objects::nonNull).forEach(pending::add);
      }
    }
    return locks;
  }

  private static List<?> referencesOf(Object object) throws IllegalAccessException {
    if (object instanceof Object[] array) {
      return Arrays.asList(array);
    } else if (object instanceof Collection<?> collection) {
      return Arrays.asList(collection.toArray());
    } else if (object instanceof Map<?, ?> map) {
      return Arrays.asList(map.values().toArray());
    }
    List<@Nullable Object> values = new ArrayList<>();
    for (Class<?> type = object.getClass();
        type.getName().startsWith("io.arcstore.");
        type = type.getSuperclass()) {
      for (Field field : type.getDeclaredFields()) {
        if (!field.getType().isPrimitive() && !Modifier.isStatic(field.getModifiers())) {
          field.setAccessible(true);
          values.add(field.get(object));
        }
      }
    }
    return values;
  }
}
