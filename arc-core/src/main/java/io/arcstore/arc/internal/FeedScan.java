package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.Headers.NIL;

import io.arcstore.arc.internal.Headers.Mark;
import io.arcstore.arc.internal.memory.LongList;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * The ARC as the L2ARC's feed sees it: which blocks to write next, and their bytes.
 *
 * <p>Each list is swept from its eviction end, and the sweep resumes where it stopped. Blocks that
 * are on a device are so passed once, and count for nothing against the headroom: a long tail of
 * them cannot starve the feed. A sweep starts over only when it has left something behind and
 * eviction is going on, so an idle cache stops writing even to a device that is smaller than it.
 */
public final class FeedScan {
  private static final int[] ORDER = {
    Lists.MFU_METADATA, Lists.MRU_METADATA, Lists.MFU_DATA, Lists.MRU_DATA, Lists.UNUSED
  };
  private static final int STEPS_PER_HOLD = 256;
  private static final int STEPS_PER_LIST = 1 << 18;

  private final Arc arc;
  private final Headers headers;
  private final Lists lists;

  /** The bytes of ineligible blocks behind each list's sweep. */
  private final long[] passedBytes = new long[Lists.COUNT];

  private final boolean[] leftBehind = new boolean[Lists.COUNT];
  private final boolean[] rewindWanted = new boolean[Lists.COUNT];
  private volatile Eligibility eligibility = (key, metadata, frequent, unused) -> false;
  private long evictedBytesSeen;

  /** Whether a block may go to the L2ARC. Called under the ARC's lock. */
  public interface Eligibility {
    boolean test(long key, boolean metadata, boolean frequent, boolean unusedPrefetch);
  }

  /** The blocks chosen for one feed. Each is taken to be on the device until {@link #giveBack}. */
  public static final class Selection {
    private static final int MOST = 1 << 18;

    public final LongList keys = new LongList();
    private final long budget;
    private final long headroom;
    private long bytes;
    private boolean full;

    /** What may still go to blocks that had a copy before: no more than was evicted meanwhile. */
    private long rewriteBytes;

    private Selection(long budget, long headroom) {
      this.budget = budget;
      this.headroom = headroom;
    }
  }

  FeedScan(Arc arc) {
    this.arc = arc;
    this.headers = arc.blocks.headers;
    this.lists = arc.blocks.lists;
  }

  /** Sets the rule, and has every list looked at anew. */
  public void reconsider(Eligibility rule) {
    eligibility = rule;
    arc.whileOpen(() -> Arrays.fill(rewindWanted, true));
  }

  /**
   * Chooses blocks of up to {@code budget} bytes, or one block if that is larger.
   *
   * @param headroom how many bytes that are not on a device to examine in each list
   * @param fromHeads whether to take the newest blocks first, as suits a cache that is still
   *     filling
   */
  public Selection select(long budget, long headroom, boolean fromHeads) {
    var selection = new Selection(budget, headroom);
    arc.whileOpen(
        () -> {
          arc.drain();
          selection.rewriteBytes = arc.policy.evictedBytes() - evictedBytesSeen;
          evictedBytesSeen = arc.policy.evictedBytes();
        });
    for (int list : ORDER) {
      new Walk(list, selection, fromHeads).run();
    }
    return selection;
  }

  /**
   * Copies a block to {@code target} from index 0, and sets its limit. That is not a use.
   *
   * @return its {@link Traits}, or -1 if it is gone or behind a fence
   */
  public int copy(long key, ByteBuffer target) {
    Pin pin;
    long state;
    arc.lock.lock();
    try {
      int id = arc.isClosed() ? NIL : arc.blocks.resident(key);
      if (id == NIL || arc.claims.overlapping(key, key) instanceof Fence) {
        return -1;
      }
      state = headers.addPins(id, 1);
      pin = arc.pins.wrap(id, false);
    } finally {
      arc.lock.unlock();
    }
    try (pin) {
      target.clear().put(pin.buffer()).flip();
    }
    return ((state & Headers.METADATA) == 0 ? 0 : Traits.METADATA)
        | ((state & Headers.PREFETCHED) == 0 ? 0 : Traits.PREFETCHED)
        | ((state & Headers.FREQUENT) == 0 ? 0 : Traits.FREQUENT);
  }

  /** Notes that a block has no copy after all, and should be chosen again. */
  public void giveBack(long key) {
    arc.whileOpen(
        () -> {
          int id = arc.blocks.resident(key);
          if (id != NIL) {
            headers.mark(id, Mark.ON_L2, false);
            rewindWanted[headers.list(id)] = true;
          }
        });
  }

  /** Notes that the copies of these blocks are gone, and returns how many of them are in RAM. */
  public int overwritten(LongList keys) {
    int[] resident = {0};
    arc.whileOpen(
        () -> {
          for (int i = 0; i < keys.size(); i++) {
            int id = arc.blocks.resident(keys.getLong(i));
            if (id != NIL) {
              headers.mark(id, Mark.ON_L2, false);
              headers.mark(id, Mark.WAS_ON_L2, true);
              leftBehind[headers.list(id)] = true;
              resident[0]++;
            }
          }
        });
    return resident[0];
  }

  /** Forgets which blocks have copies, as when a device has gone. */
  public void forgetCopies() {
    int[] id = {Integer.MAX_VALUE};
    boolean open = true;
    while (open && id[0] > NIL) {
      open =
          arc.whileOpen(
              () -> {
                id[0] = Math.min(id[0], arc.blocks.limit() - 1);
                for (int step = 0; step < 16 * STEPS_PER_HOLD && id[0] > NIL; step++, id[0]--) {
                  headers.mark(id[0], Mark.ON_L2, false);
                  headers.mark(id[0], Mark.WAS_ON_L2, false);
                }
              });
    }
    reconsider(eligibility);
  }

  /** Counts what an eviction costs the L2ARC. Under the lock. */
  void countEviction(int id) {
    Counter counter;
    if (headers.isMarked(id, Mark.ON_L2)) {
      counter = Counter.EVICT_L2_CACHED;
    } else if (!isEligible(id, headers.list(id))) {
      counter = Counter.EVICT_L2_INELIGIBLE;
    } else {
      boolean frequent = Lists.isFrequent(headers.list(id));
      counter = frequent ? Counter.EVICT_L2_ELIGIBLE_MFU : Counter.EVICT_L2_ELIGIBLE_MRU;
    }
    arc.counters.add(counter, arc.blocks.footprint(id));
  }

  private boolean isEligible(int id, int list) {
    return eligibility.test(
        headers.key(id),
        headers.has(id, Headers.METADATA),
        Lists.isFrequent(list),
        list == Lists.UNUSED);
  }

  /** One feed's visit to one list, in short holds of the lock. */
  private final class Walk {
    private final int list;
    private final Selection selection;
    private boolean atHead;
    private long resumeKey;
    private long examinedBytes;
    private int steps;
    private boolean done;

    Walk(int list, Selection selection, boolean fromHead) {
      this.list = list;
      this.selection = selection;
      this.atHead = fromHead;
    }

    void run() {
      boolean open = arc.whileOpen(this::rewindIfDue);
      while (open && !done && !selection.full && steps < STEPS_PER_LIST) {
        open = arc.whileOpen(atHead ? this::descend : this::sweep);
      }
    }

    private void rewindIfDue() {
      boolean ended = lists.firstUnswept(list) == NIL || passedBytes[list] >= selection.headroom;
      if (rewindWanted[list] || (ended && leftBehind[list] && selection.rewriteBytes > 0)) {
        lists.setSwept(list, NIL);
        passedBytes[list] = 0;
        leftBehind[list] = false;
        rewindWanted[list] = false;
      }
    }

    /** Takes the run of new blocks at the head. The sweep finds whatever lies below it. */
    private void descend() {
      int id = steps == 0 ? lists.newest(list) : arc.blocks.resident(resumeKey);
      for (int step = 0; step < STEPS_PER_HOLD; step++, steps++) {
        if (id == NIL || headers.list(id) != list || !isWanted(id) || !take(id)) {
          atHead = false;
          return;
        }
        id = headers.older(id);
      }
      atHead = id != NIL;
      resumeKey = atHead ? headers.key(id) : 0;
    }

    private void sweep() {
      for (int step = 0; step < STEPS_PER_HOLD; step++, steps++) {
        int id = lists.firstUnswept(list);
        if (id == NIL || passedBytes[list] >= selection.headroom || !pass(id)) {
          done = true;
          return;
        }
        lists.setSwept(list, id);
      }
    }

    /** Deals with one block, or returns false if it has to wait for a later feed. */
    private boolean pass(int id) {
      if (isWanted(id)) {
        return take(id);
      }
      if (!headers.isMarked(id, Mark.ON_L2)) {
        leftBehind[list] = true;
        passedBytes[list] += isEligible(id, list) ? 0 : arc.blocks.footprint(id);
      }
      return true;
    }

    private boolean isWanted(int id) {
      return !headers.isMarked(id, Mark.ON_L2)
          && (selection.rewriteBytes > 0 || !headers.isMarked(id, Mark.WAS_ON_L2))
          && isEligible(id, list);
    }

    private boolean take(int id) {
      int bytes = arc.blocks.footprint(id);
      selection.full =
          selection.keys.size() == Selection.MOST
              || (selection.bytes > 0 && selection.bytes + bytes > selection.budget);
      if (selection.full || examinedBytes >= selection.headroom) {
        return false;
      }
      headers.mark(id, Mark.ON_L2, true);
      selection.keys.addLong(headers.key(id));
      selection.bytes += bytes;
      selection.rewriteBytes -= headers.isMarked(id, Mark.WAS_ON_L2) ? bytes : 0;
      examinedBytes += bytes;
      return true;
    }
  }
}
