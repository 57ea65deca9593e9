package io.arcstore.testkit.simulation;

import static io.arcstore.vdev.internal.Vdev.ALIGNMENT;

import java.util.List;

/**
 * One file system under a simulated origin: the root's own, or one mounted on a folder of it. At
 * first its stamps hold, its inode numbers last, and it never fills.
 */
public final class SimulatedVolume {
  private final SimulatedStorage machine;
  private final Directory directory;

  // The machine's monitor guards these.
  long number;
  boolean stampsTrusted = true;
  boolean idsLast = true;
  boolean timesFrozen;
  private long capacityPages = Long.MAX_VALUE;

  SimulatedVolume(SimulatedStorage machine, Directory directory, long number) {
    this.machine = machine;
    this.directory = directory;
    this.number = number;
  }

  /** Has {@code nanosUntilProof} answer "never" for this volume's files. */
  public SimulatedVolume distrustStamps() {
    synchronized (machine) {
      stampsTrusted = false;
    }
    return this;
  }

  /** Has {@code hasLastingIds} answer false, as on FUSE. Its stamps are then not trusted either. */
  public SimulatedVolume distrustIds() {
    synchronized (machine) {
      idsLast = false;
    }
    return distrustStamps();
  }

  /** Has every file show the same times for ever, which is the worst that such a volume can do. */
  public SimulatedVolume freezeTimes() {
    synchronized (machine) {
      timesFrozen = true;
    }
    return this;
  }

  /** Changes the {@code volume} in its files' ids. No file may be open. */
  public void renumber(long volume) {
    synchronized (machine) {
      closedFiles();
      number = volume;
    }
  }

  /** Gives each file the inode number of the next one by name. No file may be open. */
  public void renumberInodes() {
    synchronized (machine) {
      List<Inode> files = closedFiles();
      directory.syncNames(); // or a power cut could bring back a file whose number is now taken
      long[] numbers = files.stream().mapToLong(file -> file.number).toArray();
      for (int i = 0; i < numbers.length; i++) {
        files.get(i).number = numbers[(i + 1) % numbers.length];
      }
    }
  }

  /**
   * Leaves this many bytes free, as if a neighbour took the rest. A write that needs more is done
   * in part and throws. Overwriting needs none, and truncating or deleting gives some back.
   *
   * @param bytes {@link Long#MAX_VALUE} for no limit
   */
  public void leaveFree(long bytes) {
    synchronized (machine) {
      capacityPages = bytes == Long.MAX_VALUE ? bytes : usedPages() + bytes / ALIGNMENT;
    }
  }

  long freePages() {
    return capacityPages == Long.MAX_VALUE
        ? capacityPages
        : Math.max(0, capacityPages - usedPages());
  }

  private long usedPages() {
    return directory.filesOn(this).stream().mapToLong(file -> file.contents.usedPages()).sum();
  }

  private List<Inode> closedFiles() {
    List<Inode> files = directory.filesOn(this);
    if (files.stream().anyMatch(file -> file.opens > 0)) {
      throw new IllegalStateException("a volume cannot be remounted while a file on it is open");
    }
    return files;
  }
}
