package io.arcstore.stress.kernel;

import io.arcstore.stress.oracle.Tally;
import io.arcstore.stress.oracle.Violation;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/**
 * Cuts off a pool on real file systems: {@code KernelSuite CUTS [FIRST_SEED]}. It needs root.
 *
 * <p>It runs itself again in a private mount namespace, and keeps every image in a tmpfs there. So
 * however it ends, the kernel removes its mounts, its loop devices and its data.
 */
public final class KernelSuite {
  private static final String SCRATCH = "kernel.scratch";
  private static final List<String> REQUIRED =
      List.of("forces that failed", "cuts with a dirty tier", "l2_hits after a cut");

  private KernelSuite() {}

  public static void main(String[] args) throws IOException {
    long cuts = Long.parseLong(args[0]);
    long firstSeed = args.length > 1 ? Long.parseLong(args[1]) : 1;
    String scratch = System.getProperty(SCRATCH);
    if (scratch != null) {
      System.exit(runSeeds(Path.of(scratch), cuts, firstSeed) ? 0 : 1);
    }
    String obstacle = obstacle();
    if (obstacle != null) {
      System.err.println("The real-kernel suite cannot run: " + obstacle);
      System.exit(2);
    }
    System.exit(runInNamespace(cuts, firstSeed));
  }

  /** Returns why the suite cannot run on this machine, or null if it can. */
  static String obstacle() {
    if (!"root".equals(System.getProperty("user.name"))) {
      return "it needs root";
    }
    if (!Files.exists(Path.of("/dev/loop-control"))) {
      return "it needs Linux's loop devices";
    }
    return Shell.failureOf("unshare", "--mount", "true"); // a container may forbid it
  }

  /** Returns the exit status of the suite, whose output goes to this process's. */
  static int runInNamespace(long cuts, long firstSeed) throws IOException {
    Path scratch = Files.createTempDirectory("arcstore-kernel");
    List<String> command = new ArrayList<>(List.of("unshare", "--mount", "--propagation=private"));
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(List.of("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx512m"));
    command.addAll(List.of("-cp", System.getProperty("java.class.path")));
    command.add("-D" + SCRATCH + "=" + scratch);
    command.add("-Dsimulation.history=" + Integer.getInteger("simulation.history", 60));
    command.addAll(List.of(KernelSuite.class.getName(), "" + cuts, "" + firstSeed));
    Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
    Runtime.getRuntime().addShutdownHook(new Thread(process::destroyForcibly));
    try {
      process.getInputStream().transferTo(System.out);
      return process.onExit().join().exitValue();
    } finally {
      Files.delete(scratch);
    }
  }

  private static boolean runSeeds(Path scratch, long cuts, long firstSeed) throws IOException {
    Shell.run("mount", "-t", "tmpfs", "-o", "size=1G", "scratch", scratch);
    Path image = scratch.resolve("images.img");
    Path images = Files.createDirectory(scratch.resolve("images"));
    Shell.run("mkfs.ext4", "-q", "-b", "4096", "-O", "^has_journal", image, "900M");
    Shell.run("mount", "-t", "ext4", "-o", "loop", image, images);

    var tally = new Tally();
    long seeds = (cuts + KernelRun.Cut.values().length - 1) / KernelRun.Cut.values().length;
    for (long seed = firstSeed; seed < firstSeed + seeds; seed++) {
      try {
        new KernelRun(seed, tally).run(images);
      } catch (Violation failure) {
        failure.printStackTrace(System.out);
        tally.add("FAILED SEEDS", 1);
      }
    }
    System.out.println("Seeds " + firstSeed + " to " + (firstSeed + seeds - 1) + ": " + tally);
    // A run that takes in every file system with and without the tier must have tested something.
    List<String> missing = seeds < 6 ? List.of() : tally.missing(REQUIRED);
    if (!missing.isEmpty()) {
      System.out.println("No seed brought about " + missing);
    }
    return tally.get("FAILED SEEDS") == 0 && missing.isEmpty();
  }
}
