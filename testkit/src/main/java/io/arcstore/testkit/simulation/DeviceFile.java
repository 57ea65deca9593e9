package io.arcstore.testkit.simulation;

import static io.arcstore.vdev.internal.Vdev.ALIGNMENT;

import io.arcstore.testkit.time.SteppedScheduler;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The path of a simulated cache or tier device, and what can happen to the file there. */
public final class DeviceFile {
  private final SimulatedStorage machine;
  private final List<Runnable> hungCalls = new ArrayList<>();

  // The machine's monitor guards all state.
  Contents contents = new Contents();
  boolean locked;
  boolean folderMissing;
  private long capacityPages = Long.MAX_VALUE;
  private @Nullable SteppedScheduler hangsOn;
  private long hangsFrom;
  private long hangs;

  DeviceFile(SimulatedStorage machine) {
    this.machine = machine;
  }

  /** Drops every unsynced write, as a failed write-back does. The next force reports it, once. */
  public void failWriteBack() {
    synchronized (machine) {
      machine.failWriteBack(SimulatedStorage.Target.DEVICE, contents);
    }
  }

  /**
   * Has every call on the device {@linkplain SteppedScheduler#hang hang}, opening and closing too,
   * until {@link SimulatedStorage#heal}. The writes and closes that hung are then done, late.
   */
  public void hang(SteppedScheduler scheduler) {
    hangAt(0, scheduler);
  }

  /** The same from I/O number {@code io} on. */
  public void hangAt(long io, SteppedScheduler scheduler) {
    synchronized (machine) {
      hangsOn = scheduler;
      hangsFrom = io;
    }
  }

  /** Returns whether a write-back has failed, and no force has reported it yet. */
  public boolean hasUnreportedError() {
    synchronized (machine) {
      return contents.errorPending;
    }
  }

  /** Returns how many calls have hung. */
  public long hangs() {
    synchronized (machine) {
      return hangs;
    }
  }

  /** Deletes the file. A handle that is open goes on using it, and a new open makes another. */
  public void unlink() {
    synchronized (machine) {
      contents = new Contents();
      locked = false;
    }
  }

  /** Has opening fail as when the disk is not mounted, or work again. The contents stay. */
  public void setFolderMissing(boolean missing) {
    synchronized (machine) {
      folderMissing = missing;
    }
  }

  /**
   * Leaves this many bytes free on its file system. A claimed file is sparse until it is reserved.
   *
   * @param bytes {@link Long#MAX_VALUE} for no limit
   */
  public void leaveFree(long bytes) {
    synchronized (machine) {
      capacityPages = bytes == Long.MAX_VALUE ? bytes : contents.usedPages() + bytes / ALIGNMENT;
    }
  }

  long freePages() {
    return capacityPages == Long.MAX_VALUE
        ? capacityPages
        : Math.max(0, capacityPages - contents.usedPages());
  }

  /** Returns at once unless the device hangs; {@code late} is then run when it is healed. */
  void perhapsHang(String what, Runnable late) {
    if (hangsOn != null && machine.ioCount() >= hangsFrom) {
      hangs++;
      hungCalls.add(late);
      machine.trace("DEVICE " + what + " hangs");
      hangsOn.hang();
    }
  }

  void heal() {
    hangsOn = null;
    hungCalls.forEach(Runnable::run);
    hungCalls.clear();
  }
}
