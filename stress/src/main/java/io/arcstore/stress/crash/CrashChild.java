package io.arcstore.stress.crash;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import com.google.gson.Gson;
import com.google.gson.JsonParseException;
import io.arcstore.stress.check.Findings;
import io.arcstore.stress.check.Findings.Finding;
import io.arcstore.stress.check.Flaw;
import io.arcstore.stress.crash.CrashChildMain.Status;
import io.arcstore.stress.measure.Clients;
import io.arcstore.stress.setup.Workspace;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Map;
import java.util.concurrent.CountDownLatch;

/** The parent's end of one {@link CrashChildMain}. */
final class CrashChild {
  private static final Gson GSON = new Gson();
  private static final int KEPT_LINES = 6;

  private final Workspace workspace;
  private final Findings findings;
  private final Process process;
  private final CountDownLatch waiting = new CountDownLatch(1);
  private final CountDownLatch working = new CountDownLatch(1);
  private final CountDownLatch ended = new CountDownLatch(1);
  private final ArrayDeque<String> lastOutput = new ArrayDeque<>();
  private volatile Status status = new Status(0, 0, 0, -1, 0, Map.of());

  /** Starts the process, which touches nothing until it is sent its configuration. */
  CrashChild(Workspace workspace, Findings findings) throws IOException {
    this.workspace = workspace;
    this.findings = findings;
    ProcessBuilder builder =
        new ProcessBuilder(
            Path.of(System.getProperty("java.home"), "bin", "java").toString(),
            // The child runs too briefly for C2 to pay. A killed JVM would leave its perf data
            // behind.
            "-XX:TieredStopAtLevel=1",
            "-XX:+UseSerialGC",
            "-XX:-UsePerfData",
            "-XX:ErrorFile=" + workspace.folder().resolve("hs_err.log"),
            "-Djava.io.tmpdir=" + workspace.folder(),
            "-cp",
            System.getProperty("java.class.path"),
            CrashChildMain.class.getName());
    process = workspace.start(builder.redirectErrorStream(true));
    Thread listener = new Thread(this::listen, "stress-child-listener");
    listener.setDaemon(true);
    listener.start();
  }

  /** Waits until the process is up, and has it open the pool. */
  void configure(CrashChildConfig config, String progress)
      throws IOException, InterruptedException {
    if (await(waiting, progress) && process.isAlive()) {
      process.getOutputStream().write((GSON.toJson(config) + "\n").getBytes(UTF_8));
      process.getOutputStream().flush();
    }
  }

  /** Waits until its clients are running, or it has died. */
  void awaitWorking(String progress) throws InterruptedException {
    if (!await(working, progress)) {
      findings.add(Flaw.ERROR, "the child process", "hangs while it opens the pool");
    }
  }

  /** Waits at most so long for it to have done so many operations. */
  void awaitOperations(long operations, long nanos) throws InterruptedException {
    long start = System.nanoTime();
    while (status.operations() < operations && System.nanoTime() - start < nanos) {
      if (ended.await(5, MILLISECONDS)) {
        return;
      }
    }
  }

  /**
   * Sends SIGKILL, and returns the last status that it reported. A child that died first is a
   * finding.
   */
  Status kill(String progress) throws IOException, InterruptedException {
    boolean diedFirst = !process.isAlive();
    // Unlike Process.destroyForcibly, this leaves what is in the pipe to be read.
    process.toHandle().destroyForcibly();
    if (!await(ended, progress) || !process.waitFor(Clients.TIMEOUT_NANOS, NANOSECONDS)) {
      throw new IOException("process " + process.pid() + " outlives SIGKILL");
    }
    process.destroyForcibly();
    if (diedFirst && findings.isEmpty()) {
      // Ctrl-C reaches the child too, perhaps a moment before it reaches us.
      MILLISECONDS.sleep(500);
      workspace.progress().update(progress);
      findings.add(
          Flaw.ERROR,
          "the child process",
          "ended by itself with status " + process.exitValue() + ": " + lastOutput);
    }
    return status;
  }

  private boolean await(CountDownLatch latch, String progress) throws InterruptedException {
    for (long start = System.nanoTime(); System.nanoTime() - start < Clients.TIMEOUT_NANOS; ) {
      workspace.progress().update(progress);
      if (latch.await(100, MILLISECONDS)) {
        return true;
      }
    }
    return false;
  }

  private void listen() {
    try (BufferedReader lines = process.inputReader(UTF_8)) {
      for (String line; (line = lines.readLine()) != null; ) {
        if (line.startsWith(CrashChildMain.PREFIX)) {
          receive(line.substring(CrashChildMain.PREFIX.length()).split(" ", 2));
        } else if (!line.isBlank()) {
          keep(line);
        }
      }
    } catch (IOException | JsonParseException e) {
      keep(e.toString());
    } finally {
      waiting.countDown();
      working.countDown();
      ended.countDown();
    }
  }

  private void receive(String[] message) {
    switch (message[0]) {
      case "waiting" -> waiting.countDown();
      case "status" -> {
        status = GSON.fromJson(message[1], Status.class);
        working.countDown();
      }
      default -> {
        Finding finding = GSON.fromJson(message[1], Finding.class);
        findings.add(finding.flaw(), finding.subject(), finding.detail() + " (in the child)");
      }
    }
  }

  private void keep(String line) {
    lastOutput.add(line);
    if (lastOutput.size() > KEPT_LINES) {
      lastOutput.remove();
    }
  }
}
