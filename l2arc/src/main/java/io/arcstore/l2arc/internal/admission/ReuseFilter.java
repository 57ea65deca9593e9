package io.arcstore.l2arc.internal.admission;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.lock.BriefLock;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.arc.internal.table.KeyHistory;
import io.arcstore.l2arc.internal.device.L2Counters;
import java.io.IOException;
import java.util.Arrays;
import java.util.function.LongPredicate;

/**
 * Writes a block to a full device only if it has been in RAM before, and gives copies that are read
 * often another lap of the rotor. A scan or a compaction's output so displaces nothing.
 *
 * <p>Refusing costs one more miss on each block that does come back, which would double the misses
 * of a workload that reads everything just twice. So the plain rotor is simulated on a sample of
 * the blocks, and the filter is lifted while it loses to that. Blocks that were read singly, read
 * in long runs, or only written keep separate scores, so that a scan cannot use what random reads
 * have earned.
 *
 * <p>Laps are paid for by refusals, so that all writes together stay within the plain rotor's.
 */
public final class ReuseFilter implements AdmissionPolicy {
  /** The read that brought the block into RAM, and two from the device. */
  private static final int LEAST_HITS_FOR_LAP = 3;

  /**
   * How many laps may be made for each new block, and so how long it can take to free its place.
   */
  private static final int LAPS_PER_ADMISSION = 7;

  /** The history has a fingerprint for each block of the devices. */
  private static final int BLOCKS_PER_HISTORY_WORD = 4;

  /** A missed block of a long read shares its seek with at least so many others. */
  private static final int STREAMED_PER_SEEK = 8;

  /** The simulated rotor holds about so many blocks. */
  private static final int SHADOW_BLOCKS = 1024;

  private static final int SHADOW_WORDS_PER_BLOCK = 6;
  private static final int TICKS_PER_LAP = 256;
  private static final int TICK_MASK = 0x3FFF;

  /** The share of refusals that may cost a miss, for the sake of the wear that they save. */
  private static final double SLACK = 0.04;

  /**
   * A lifted filter does as the plain rotor does, so without this it would never come back down.
   */
  private static final double SLACK_WHILE_LIFTED = 0.02;

  /** A new filter's losses come before its gains, so its first gains count for this much more. */
  private static final double HEAD_START = 0.25;

  // How a block came into RAM.
  private static final int SINGLE = 0;
  private static final int STREAMED = 1;
  private static final int WRITTEN = 2;

  private final L2Counters counters;
  private final BriefLock lock = new BriefLock();

  /** The blocks that were refused lately. */
  @GuardedBy("lock")
  private final KeyHistory refused = new KeyHistory(false);

  /** When the plain rotor would have written each sampled block, and in two bits its kind. */
  @GuardedBy("lock")
  private final KeyHistory shadow = new KeyHistory(true);

  /** By kind of block: the sampled bytes that refusing it has missed beyond the shadow's misses. */
  @GuardedBy("lock")
  private final double[] debt = new double[3];

  @GuardedBy("lock")
  private long capacity;

  /** One key in so many is sampled. 0 while a device has room. */
  @GuardedBy("lock")
  private long sampling;

  @GuardedBy("lock")
  private double shadowTicks;

  @GuardedBy("lock")
  private long refusedCredit;

  @GuardedBy("lock")
  private long admittedCredit;

  public ReuseFilter(L2Counters counters) {
    this.counters = counters;
  }

  @Override
  public boolean isSelective() {
    return true;
  }

  @Override
  public boolean loaded(long key, int bytes, int flags) {
    boolean onDevice = BlockFlags.has(flags, BlockFlags.ON_L2);
    lock.lock();
    try {
      boolean read = kindOf(flags) != WRITTEN;
      if (isSampled(key) && read) {
        compareWithShadow(key, onDevice, bytes * weightOf(kindOf(flags)));
      } else if (isSampled(key)) {
        shadow.take(key);
      }
      return onDevice
          || refused.take(key) != KeyHistory.ABSENT
          || (read && refused.take(~key) != KeyHistory.ABSENT);
    } finally {
      lock.unlock();
    }
  }

  @Override
  public boolean admits(int flags) {
    lock.lock();
    try {
      return BlockFlags.has(flags, BlockFlags.REUSED)
          ? !isCatchingUp(flags)
          : debt[kindOf(flags)] > 0;
    } finally {
      lock.unlock();
    }
  }

  @Override
  public void evicted(long key, int bytes, int flags) {
    boolean onDevice = BlockFlags.has(flags, BlockFlags.ON_L2);
    lock.lock();
    try {
      boolean refusal = sampling > 0 && !onDevice && !admits(flags);
      if (!onDevice && !isCatchingUp(flags)) {
        // Also one that the feed was too slow for. Writing a block twice does not make it reused.
        refused.add(BlockFlags.has(flags, BlockFlags.WRITTEN) ? ~key : key, 0);
      }
      if (refusal) {
        refusedCredit = Math.min(capacity, refusedCredit + bytes);
        counters.add(L2Counters.Name.REFUSED_BLOCKS, 1);
        counters.add(L2Counters.Name.REFUSED_BYTES, bytes);
      }
      // What the feed was too slow for, the plain rotor's would have missed too.
      if ((refusal || onDevice) && isSampled(key) && kindInShadow(key) == KeyHistory.ABSENT) {
        int kind = kindOf(flags);
        shadowTicks += (double) bytes * sampling * TICKS_PER_LAP / capacity;
        shadow.add(key, (int) (long) shadowTicks << 2 | kind);
        addDebt(kind, -bytes * weightOf(kind) * (debt[kind] > 0 ? SLACK_WHILE_LIFTED : SLACK));
      }
    } finally {
      lock.unlock();
    }
  }

  @Override
  public void overwritten(long key) {
    lock.lock();
    try {
      refused.add(key, 0);
      shadow.take(key);
    } finally {
      lock.unlock();
    }
  }

  @Override
  public void admitted(long bytes) {
    lock.lock();
    try {
      admittedCredit = Math.min(capacity / 64, admittedCredit) + LAPS_PER_ADMISSION * bytes;
    } finally {
      lock.unlock();
    }
  }

  @Override
  public int leastHitsForLap() {
    return LEAST_HITS_FOR_LAP;
  }

  @Override
  public boolean tryLap(int bytes) {
    lock.lock();
    try {
      boolean affordable = refusedCredit >= bytes && admittedCredit >= bytes;
      refusedCredit -= affordable ? bytes : 0;
      admittedCredit -= affordable ? bytes : 0;
      return affordable;
    } finally {
      lock.unlock();
    }
  }

  @Override
  public void resize(long capacityBytes, long blocks, LongPredicate mayHold) {
    long words = blocks / BLOCKS_PER_HISTORY_WORD + 1;
    long shadowWords = SHADOW_WORDS_PER_BLOCK * Math.min(SHADOW_BLOCKS, blocks);
    boolean more = blocks > 0;
    while (more) {
      // The ARC is asked for memory with this lock released, since it calls here under its own.
      more = mayHold.test(bytesAfterStep(words, shadowWords)) && step(words, shadowWords);
    }
    lock.lock();
    try {
      capacity = capacityBytes;
      long wanted = blocks == 0 ? 0 : Math.max(1, blocks / SHADOW_BLOCKS);
      // A new sample starts with an empty shadow, so it is taken only when the old one is far off.
      sampling = wanted > 2 * sampling || wanted <= sampling / 2 ? wanted : sampling;
    } finally {
      lock.unlock();
    }
  }

  @Override
  public boolean isLifted() {
    lock.lock();
    try {
      return Arrays.stream(debt).anyMatch(bytes -> bytes > 0);
    } finally {
      lock.unlock();
    }
  }

  @Override
  public void close() {
    lock.lock();
    try {
      refused.close();
      shadow.close();
    } finally {
      lock.unlock();
    }
  }

  private long bytesAfterStep(long words, long shadowWords) {
    lock.lock();
    try {
      return refused.bytes()
          + shadow.bytes()
          + (refused.isAbout(words) ? 0 : refused.growthTowards(words))
          + (shadow.isAbout(shadowWords) ? 0 : shadow.growthTowards(shadowWords));
    } finally {
      lock.unlock();
    }
  }

  /** Returns whether there are more steps to take. */
  private boolean step(long words, long shadowWords) {
    lock.lock();
    try {
      if (!refused.isAbout(words)) {
        refused.stepTowards(words);
      }
      if (!shadow.isAbout(shadowWords)) {
        shadow.stepTowards(shadowWords);
      }
      return !refused.isAbout(words) || !shadow.isAbout(shadowWords);
    } catch (IOException outOfMemory) {
      counters.add(L2Counters.Name.ABORT_LOWMEM, 1);
      return false;
    } finally {
      lock.unlock();
    }
  }

  /**
   * Returns whether to leave out a block that we refused before, because the lifted filter still
   * loses. The plain rotor has that block already, and writing it now beside the new ones would
   * turn the device over twice as fast, which can keep every block from lasting until its next
   * read.
   */
  @GuardedBy("lock")
  private boolean isCatchingUp(int flags) {
    return sampling > 0
        && BlockFlags.has(flags, BlockFlags.REUSED)
        && debt[kindOf(flags)] > 0.9 * mostDebt();
  }

  @GuardedBy("lock")
  private double mostDebt() {
    return capacity / 2.0 / Math.max(1, sampling);
  }

  @GuardedBy("lock")
  private boolean isSampled(long key) {
    return sampling > 0 && (KeyHistory.hash(~key) >>> 1) % sampling == 0;
  }

  /**
   * Scores a miss in RAM: against the kind that we lack the block for, or for all if we alone have
   * it.
   */
  @GuardedBy("lock")
  private void compareWithShadow(long key, boolean onDevice, double cost) {
    int kind = kindInShadow(key);
    if (kind != KeyHistory.ABSENT && !onDevice) {
      addDebt(kind, cost);
    } else if (kind == KeyHistory.ABSENT && onDevice) {
      // The shadow lacks what the devices had before it began, which its first lap would overwrite.
      double gone = Math.min(1, HEAD_START + shadowTicks / TICKS_PER_LAP);
      for (int each = 0; each < debt.length; each++) {
        addDebt(each, -cost * gone);
      }
    }
  }

  @GuardedBy("lock")
  private void addDebt(int kind, double change) {
    debt[kind] = Math.max(-mostDebt(), Math.min(mostDebt(), debt[kind] + change));
  }

  /** Returns the kind of a block that the plain rotor would have, or {@link KeyHistory#ABSENT}. */
  @GuardedBy("lock")
  private int kindInShadow(long key) {
    int entry = shadow.find(key);
    boolean held =
        entry != KeyHistory.ABSENT
            && (((long) shadowTicks - (entry >> 2)) & TICK_MASK) < TICKS_PER_LAP;
    return held ? entry & 3 : KeyHistory.ABSENT;
  }

  private static double weightOf(int kind) {
    return kind == STREAMED ? 1.0 / STREAMED_PER_SEEK : 1;
  }

  private static int kindOf(int flags) {
    if (BlockFlags.has(flags, BlockFlags.WRITTEN)) {
      return WRITTEN;
    }
    return BlockFlags.has(flags, BlockFlags.STREAMED) ? STREAMED : SINGLE;
  }
}
