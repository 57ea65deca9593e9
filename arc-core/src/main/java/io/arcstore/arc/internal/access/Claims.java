package io.arcstore.arc.internal.access;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.lock.ArcLock;
import io.arcstore.arc.internal.table.BlockTable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import org.jspecify.annotations.Nullable;

/**
 * The claims under way in one shard: about one for each thread that is doing I/O. Safe for many
 * threads.
 */
public final class Claims {
  /** A disk that takes longer than this over one request is not coming back. */
  private static final long LONGEST_WAIT_MINUTES = 5;

  private final ArcLock lock;
  private final BlockWriter writer;

  @GuardedBy("lock")
  private final BlockTable blocks;

  @GuardedBy("lock")
  private final List<Claim> active = new ArrayList<>();

  public Claims(ArcLock lock, BlockTable blocks, BlockWriter writer) {
    this.lock = lock;
    this.blocks = blocks;
    this.writer = writer;
  }

  /**
   * Claims the blocks from {@code key} to the last of {@code maxBlocks} that is missing, stopping
   * at another's claim. Returns null if that first one is in RAM or claimed.
   */
  public @Nullable LoadClaim tryLoad(long key, int maxBlocks) {
    lock.lockOpen();
    try {
      if (blocks.resident(key) != NIL) {
        return null;
      }
      long limit = key + maxBlocks - 1;
      for (int i = 0; i < active.size(); i++) {
        Claim other = active.get(i);
        if (other.overlaps(key, key)) {
          return null;
        }
        limit = other.overlaps(key, limit) ? other.first - 1 : limit;
      }
      BitSet resident = limit == key ? LoadClaim.NONE : new BitSet();
      int last = 0;
      for (int i = 1; i <= limit - key; i++) {
        if (blocks.resident(key + i) == NIL) {
          last = i;
        } else {
          resident.set(i);
        }
      }
      var load = new LoadClaim(this, writer, key, key + last, resident);
      active.add(load);
      return load;
    } finally {
      lock.unlock();
    }
  }

  Claim claimForWrite(long first, long last) {
    lock.lockOpen();
    try {
      for (int i = active.size() - 1; i >= 0; i--) {
        if (active.get(i) instanceof LoadClaim load && load.overlaps(first, last)) {
          end(load);
        }
      }
      var claim = new Claim.ForWrite(this, writer, first, last);
      active.add(claim);
      return claim;
    } finally {
      lock.unlock();
    }
  }

  public boolean isBeingWritten(long first, long last) {
    lock.lock();
    try {
      for (int i = 0; i < active.size(); i++) {
        if (active.get(i) instanceof Claim.ForWrite claim && claim.overlaps(first, last)) {
          return true;
        }
      }
      return false;
    } finally {
      lock.unlock();
    }
  }

  /** Waits for the claim on a key to end, if there is one, and returns whether it was a load. */
  public boolean await(long key) throws IOException {
    lock.lockOpen();
    try {
      for (Claim claim : active) {
        if (claim.overlaps(key, key)) {
          await(claim);
          return claim instanceof LoadClaim;
        }
      }
      return false;
    } finally {
      lock.unlock();
    }
  }

  public void endAll() {
    lock.lock();
    try {
      List.copyOf(active).forEach(this::end);
    } finally {
      lock.unlock();
    }
  }

  public boolean isEmpty() {
    lock.lock();
    try {
      return active.isEmpty();
    } finally {
      lock.unlock();
    }
  }

  void end(Claim claim) {
    lock.lock();
    try {
      if (!claim.ended) {
        claim.ended = true;
        active.remove(claim);
        if (claim.waiters != null) {
          claim.waiters.signalAll();
        }
      }
    } finally {
      lock.unlock();
    }
  }

  @GuardedBy("lock")
  private void await(Claim claim) throws IOException {
    if (claim.owner.equals(Thread.currentThread())) {
      throw new IllegalStateException("a loader asked for the block that it is loading");
    }
    Condition ended = claim.waiters == null ? lock.newCondition() : claim.waiters;
    claim.waiters = ended;
    long deadline = System.nanoTime() + TimeUnit.MINUTES.toNanos(LONGEST_WAIT_MINUTES);
    while (!claim.ended) {
      if (!ArcLock.await(ended, deadline) && !claim.ended) {
        throw new IOException(
            "%s has been reading or writing this block for %d minutes"
                .formatted(claim.owner.getName(), LONGEST_WAIT_MINUTES));
      }
    }
  }
}
