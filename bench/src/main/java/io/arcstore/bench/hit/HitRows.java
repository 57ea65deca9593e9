package io.arcstore.bench.hit;

import static io.arcstore.bench.kit.Figure.Goal.atLeast;
import static io.arcstore.bench.kit.Figure.Goal.atMost;
import static java.util.Objects.requireNonNull;

import com.sun.management.ThreadMXBean;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Run;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.runner.RunnerException;

/**
 * Hits of 4 KiB under JMH. Each contender runs in a JVM of its own with the same flags, holds all
 * of 256 MiB with room to spare, and follows the same precomputed, scrambled Zipf 0.99 sequence.
 * Every block is read back and checked first. A contender's class says how it is configured.
 */
public final class HitRows {
  private static final int BLOCKS = 256 * BenchData.PER_MIB;
  private static final String RATE = "M/s";

  /** Ehcache and RocksDB have no goal: a bare copy bounds the lead that any cache can have. */
  private static final List<Peer> PEERS =
      List.of(
          new Peer("ohc", "OHC", atLeast(1.3)),
          new Peer("caffeine", "Caffeine and a copy", atLeast(1.3)),
          new Peer("ehcache", "Ehcache off-heap", null),
          new Peer("pread", "pread from the page cache", atLeast(3.5)),
          new Peer("rocksdb", "RocksDB's block cache", null),
          new Peer(Contender.OLDER, "the older jar", null));

  private final int blocks;
  private final Path folder;

  private HitRows(Run run, int fullBlocks) throws IOException {
    blocks = run.effort().scaled(fullBlocks);
    folder = run.newFolder("blocks" + blocks);
    BenchData.write(folder.resolve(Contender.FILE), blocks);
  }

  /**
   * A block copied into an array on the heap, on one thread and on two. Allocation is counted on
   * the reading thread, since JMH's figure takes in the whole JVM's.
   */
  public static void copy(Run run) throws Exception {
    var rows = new HitRows(run, BLOCKS);
    List<String> only = run.effort().only();
    if (!Contender.NAMES.containsAll(only)) {
      throw new IllegalArgumentException("--only takes any of " + Contender.NAMES);
    }
    Path olderJar = run.effort().olderJar();
    if (olderJar != null && !Files.isRegularFile(olderJar)) {
      throw new IllegalArgumentException("--against " + olderJar + ": no such file");
    }
    Map<String, Trial> onOne = new LinkedHashMap<>();
    Map<String, Trial> onTwo = new LinkedHashMap<>();
    List<String> names = new ArrayList<>(Contender.NAMES);
    names.removeIf(name -> !only.isEmpty() && !only.contains(name) && !name.equals("arcstore"));
    if (olderJar != null) {
      names.add(Contender.OLDER);
    }
    for (String name : names) {
      onOne.put(name, rows.trial("copy", name, 1));
      onTwo.put(name, rows.trial("copy", name, 2));
    }
    Trial.runInTurns(
        run.effort(), Stream.concat(onOne.values().stream(), onTwo.values().stream()).toList());
    reportCopies(run, 1, onOne);
    reportCopies(run, 2, onTwo);
    double alone = requireNonNull(onOne.get("arcstore")).millions();
    double both = requireNonNull(onTwo.get("arcstore")).millions();
    run.report(new Figure("hits on 2 threads", RATE, both, "1 thread", alone, atLeast(1.7)));
    double bytes = Math.max(rows.allocated("arcstore"), rows.allocated("mount"));
    run.report(new Figure("allocated by a copied hit", "B", bytes, "one object", 16, atMost(0)));
  }

  /**
   * Returns the bytes that a hit allocates, in the best of several rounds: the JIT's work allocates
   * too.
   */
  private double allocated(String name) throws Exception {
    var threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    try (Contender contender = Contender.open(name, folder, blocks)) {
      Contender.Reader reader = contender.reader();
      long bytes = Long.MAX_VALUE;
      for (int round = 0; round < 8; round++) {
        long before = threads.getCurrentThreadAllocatedBytes();
        for (int block = 0; block < blocks; block++) {
          reader.copy(block);
        }
        bytes = Math.min(bytes, threads.getCurrentThreadAllocatedBytes() - before);
      }
      return (double) bytes / blocks;
    }
  }

  private static void reportCopies(Run run, int threads, Map<String, Trial> scores)
      throws IOException {
    String on = threads == 1 ? ", 1 thread" : ", 2 threads";
    Trial bare = scores.get("bare");
    for (String name : List.of("arcstore", "mount")) {
      Trial ours = scores.get(name);
      boolean mount = name.equals("mount");
      String work = mount ? "hit through the mount" : "copied hit";
      if (ours != null && bare != null) {
        Figure.Goal goal = atMost(mount ? 1.35 : 1.25);
        run.report(new Figure(work + on, "ns", ours.nanos(), "a bare copy", bare.nanos(), goal));
      }
    }
    double ours = requireNonNull(scores.get("arcstore")).millions();
    for (Peer peer : PEERS) {
      Trial theirs = scores.get(peer.name());
      if (theirs != null) {

        run.report(
            new Figure(
                "copied hit" + on, RATE, ours, peer.title(), theirs.millions(), peer.goal()));
      }
    }
  }

  /** Pin, read a long and release, beside Caffeine's {@code getIfPresent} and one read. */
  public static void pin(Run run) throws IOException, RunnerException {
    var rows = new HitRows(run, BLOCKS);
    Trial ours = rows.trial("peek", "arcstore", 1);
    Trial theirs = rows.trial("peek", "caffeine", 1);
    Trial.runInTurns(run.effort(), List.of(ours, theirs));
    String work = "pin, read a long, release";
    run.report(new Figure(work, RATE, ours.millions(), "Caffeine", theirs.millions(), atLeast(1)));
  }

  /** How much slower a copied hit is over 640 MiB than over 64 MiB, beside the bare copy. */
  public static void tenTimesTheBlocks(Run run) throws IOException, RunnerException {
    var few = new HitRows(run, BLOCKS / 4);
    var many = new HitRows(run, 10 * BLOCKS / 4);
    List<Trial> trials =
        List.of(
            many.trial("copy", "arcstore", 1),
            few.trial("copy", "arcstore", 1),
            many.trial("copy", "bare", 1),
            few.trial("copy", "bare", 1));
    Trial.runInTurns(run.effort(), trials);
    double ours = trials.get(0).nanos() / trials.get(1).nanos();
    double bare = trials.get(2).nanos() / trials.get(3).nanos();
    run.report(
        new Figure("a hit's time, 10x the blocks", "x", ours, "a bare copy", bare, atMost(1.2)));
  }

  private Trial trial(String method, String contender, int threads) {
    return new Trial(method, contender, threads, blocks, folder);
  }

  private record Peer(String name, String title, Figure.@Nullable Goal goal) {}
}
