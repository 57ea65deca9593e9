package io.arcstore.stress.check;

import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/** What a run has found wrong: counts of all, and the first few in words. Safe for many threads. */
public final class Findings {
  private static final int EXAMPLES = 20;
  private static final int REMEMBERED_LOSSES = 10_000;

  private final Consumer<Finding> listener;
  private final Map<Flaw, Long> counts = new EnumMap<>(Flaw.class);
  private final List<Finding> examples = new ArrayList<>();
  private final Set<String> losses = new HashSet<>();
  private long excusedErrors;

  /**
   * One thing that was wrong.
   *
   * @param subject the block, record or step
   */
  public record Finding(Flaw flaw, String subject, String detail) {
    @Override
    public String toString() {
      return flaw.label() + ": " + subject + ": " + detail;
    }
  }

  public Findings() {
    this(finding -> {});
  }

  /** Tells {@code listener} of each finding, on the thread that made it. */
  public Findings(Consumer<Finding> listener) {
    this.listener = listener;
  }

  /** Records a finding. A lost write counts once, however often it is read. */
  public synchronized void add(Flaw flaw, String subject, String detail) {
    if (flaw == Flaw.LOST && losses.contains(subject)) {
      return;
    }
    if (flaw == Flaw.LOST && losses.size() < REMEMBERED_LOSSES) {
      losses.add(subject);
    }
    counts.merge(flaw, 1L, Long::sum);
    Finding finding = new Finding(flaw, subject, detail);
    if (examples.size() < EXAMPLES) {
      examples.add(finding);
    }
    listener.accept(finding);
  }

  /** Records an exception that should not have happened, with its cause and where it arose. */
  public void addError(String subject, Throwable error) {
    Throwable root = error;
    for (int depth = 0; depth < 10 && root.getCause() != null; depth++) {
      root = root.getCause();
    }
    StackTraceElement[] stack = root.getStackTrace();
    String cause = root == error ? "" : ", caused by " + root;
    add(Flaw.ERROR, subject, error + cause + (stack.length == 0 ? "" : " at " + stack[0]));
  }

  /** Counts errors that reached the caller and that an injected fault explains. */
  public synchronized void excuse(long errors) {
    excusedErrors += errors;
  }

  public synchronized long excusedErrors() {
    return excusedErrors;
  }

  public synchronized long count(Flaw flaw) {
    return counts.getOrDefault(flaw, 0L);
  }

  /** Returns the reads that were corrupt, stale, torn or misplaced. */
  public synchronized long wrongReads() {
    return count(Flaw.CORRUPT) + count(Flaw.STALE) + count(Flaw.TORN) + count(Flaw.MISPLACED);
  }

  public synchronized boolean isEmpty() {
    return examples.isEmpty();
  }

  public synchronized List<Finding> examples() {
    return List.copyOf(examples);
  }
}
