package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.memory.HashChains.NIL;
import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import io.arcstore.arc.internal.access.WriteClaim;
import io.arcstore.arc.internal.buffer.HitCounter;
import io.arcstore.arc.internal.pin.Pin;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicLong;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.II_Result;
import org.openjdk.jcstress.infra.results.I_Result;

/**
 * The two races that the state word decides, on the real ARC. Each trial has a block of its own.
 */
public final class Races {
  private static final int LENGTH = 4096;
  private static final int MISSED = 0;
  private static final int RIGHT = 1;
  private static final int WRONG = 2;
  private static final AtomicLong KEYS = new AtomicLong();
  private static final HitCounter HITS = new HitCounter();
  private static final ByteBuffer OLD = ArcRig.block(ArcRig.key(0), 1);
  private static final ByteBuffer NEW = ArcRig.block(ArcRig.key(0), 2);
  private static final ThreadLocal<ByteBuffer> TARGET =
      ThreadLocal.withInitial(() -> ByteBuffer.allocate(LENGTH));
  private static final Arc ARC = open();

  private Races() {}

  private static Arc open() {
    try {
      var settings = new LiveSettings(Settings.of(ArcRig.pairs("zfs_arc_max=128M")));
      return Arc.open(settings, new SteppedScheduler(), () -> Long.MAX_VALUE);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static long newBlock() {
    long key = KEYS.addAndGet(2);
    put(key, OLD);
    return key;
  }

  /** Evicts a block as the policy does, and gives its memory to another. Returns 1 if it could. */
  private static int evictAndReuse(long key) {
    ARC.shards[0].lock.lock();
    try {
      int id = ARC.shards[0].blocks.resident(key);
      if (id == NIL || !ARC.shards[0].blocks.tryLock(id)) {
        return 0;
      }
      ARC.shards[0].blocks.evict(id);
      put(key + 1, NEW);
      return 1;
    } finally {
      ARC.shards[0].lock.unlock();
    }
  }

  private static void put(long key, ByteBuffer bytes) {
    try (WriteClaim claim = ARC.claimForWrite(key, key)) {
      claim.put(key, bytes, 0, LENGTH, BlockFlags.NONE);
    }
  }

  private static void forget(long key) {
    try (WriteClaim fence = ARC.claimForWrite(key, key + 1)) {
      fence.drop(key, key + 1);
    }
  }

  /** Exactly one of a pin and an eviction wins. */
  @JCStressTest
  @Outcome(id = "1, 0", expect = ACCEPTABLE, desc = "the pin won")
  @Outcome(id = "0, 1", expect = ACCEPTABLE, desc = "eviction won")
  @Outcome(expect = FORBIDDEN, desc = "both won, neither did, or the pin shows other bytes")
  @State
  public static class PinAgainstEvict {
    private final long key = newBlock();
    private Pin pin;

    @Actor
    public void pin() {
      pin = ARC.tryPin(key, HITS);
    }

    @Actor
    public void evict(II_Result result) {
      result.r2 = evictAndReuse(key);
    }

    @Arbiter
    public void check(II_Result result) {
      try (Pin held = pin) {
        result.r1 = held == null ? MISSED : held.buffer().equals(OLD) ? RIGHT : WRONG;
      }
      forget(key);
    }
  }

  /** A copy that overlaps the reuse of its memory is a miss. */
  @JCStressTest
  @Outcome(id = "0", expect = ACCEPTABLE, desc = "a miss")
  @Outcome(id = "1", expect = ACCEPTABLE, desc = "a hit, with the block's own bytes")
  @Outcome(expect = FORBIDDEN, desc = "a hit, with some of the next block's bytes")
  @State
  public static class ReadAgainstReuse {
    private final long key = newBlock();

    @Actor
    public void read(I_Result result) {
      // Reading until the block has gone makes every trial race.
      ByteBuffer target = TARGET.get();
      for (int i = 0; i < 64 && result.r1 != WRONG; i++) {
        if (ARC.tryRead(key, 0, target, 0, LENGTH, null) == Arc.MISS) {
          return;
        }
        result.r1 = target.equals(OLD) ? RIGHT : WRONG;
      }
    }

    @Actor
    public void reuse() {
      evictAndReuse(key);
    }

    @Arbiter
    public void check(I_Result result) {
      forget(key);
    }
  }
}
