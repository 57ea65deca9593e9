package io.arcstore.tier.internal.state;

import static io.arcstore.tunables.internal.TierTunables.CACHE_MIN_EVICT_AGE;
import static io.arcstore.tunables.internal.TierTunables.CACHE_MIN_FLUSH_AGE;
import static io.arcstore.tunables.internal.TierTunables.CACHE_TARGET_FULL_RATIO;
import static io.arcstore.tunables.internal.TierTunables.TIER_MODE;
import static io.arcstore.tunables.internal.TierTunables.TIER_POLICY;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.tier.internal.format.JournalRecord;
import io.arcstore.tier.internal.format.TierLabel;
import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tier.internal.policy.Residents;
import io.arcstore.tier.internal.policy.SwitchablePolicy;
import io.arcstore.tier.internal.policy.TierPolicy;
import io.arcstore.tier.internal.policy.TierPolicy.Access;
import io.arcstore.tier.internal.policy.TierPolicy.Verdict;
import io.arcstore.tier.internal.state.BlockMap.Copy;
import io.arcstore.tier.internal.state.Counters.Statistic;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.tier.internal.state.UnsyncedBlocks.Replaced;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.FileId;
import java.io.IOException;
import java.time.Instant;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import java.util.function.IntConsumer;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * The block map, the policy and the journal, changed in step. This object's monitor is the
 * <em>state lock</em>, which guards all three and every {@link TrackedFile}.
 *
 * <p>A change is only appended to the journal here. Its maker calls {@link Journal#write} after it
 * has released the lock, and before anything outside the process depends on the change.
 */
public final class TierState {
  /** Versions start anew, higher, at each open, since a power cut forgets the last ones given. */
  private static final int VERSION_BITS_PER_OPEN = 40;

  private static final int VICTIMS_TRIED = 64;
  private static final long TICKS_PER_SECOND = 1_000_000_000 / TierPolicy.TICK_NANOS;

  /** The most entries that a long job deals with before it lets others have the lock. */
  private static final int STEP = 1024;

  private static final long PAUSE_NANOS = 20_000;
  private static final long MODIFIED_LAG_NANOS = 1_000_000_000;

  public final TierLayout layout;

  @GuardedBy("this")
  public final BlockMap map;

  @GuardedBy("this")
  public final TrackedFiles files;

  public final Residents residents;

  @GuardedBy("this")
  final Slots slots;

  public final Journal journal;
  public final Counters counters = new Counters();

  /** The entries that are being flushed, about which the policy is not asked. */
  @GuardedBy("this")
  public final BitSet flushing = new BitSet();

  /** The dirty entries whose checksum has failed. */
  @GuardedBy("this")
  public final Set<Integer> damaged = new HashSet<>();

  /** The entries that were used since an eviction last cleared their bit. */
  @GuardedBy("this")
  private final BitSet accessed = new BitSet();

  private final UnsyncedBlocks unsynced;
  private final Collection<TrackedFile> allFiles;

  /** Forgotten files with too many blocks to remove in one step. */
  private final Queue<TrackedFile> toPurge = new ConcurrentLinkedQueue<>();

  private final ReentrantLock policySwitchLock = new ReentrantLock();
  private final boolean reserved;
  private final LiveSettings settings;
  private final Scheduler scheduler;
  private final long openedAt;
  private final long nonce;
  private final int[] usedAtTick;
  private final int[] writtenAtTick;

  @GuardedBy("this")
  private final SwitchablePolicy policy;

  private volatile String policyName;

  @GuardedBy("this")
  private int tick;

  @GuardedBy("this")
  private long version;

  private volatile long lastRequestAt;

  public TierState(
      ReplayedJournal found,
      TierLabel label,
      Device device,
      LiveSettings settings,
      Scheduler scheduler,
      long nonce) {
    this.settings = settings;
    this.scheduler = scheduler;
    this.nonce = nonce;

    layout = label.layout();
    map = found.map();
    files = map.files;
    allFiles = files.all();
    reserved = label.reserved();
    residents = map.residents;
    slots = new Slots(layout.slots(), map);
    usedAtTick = new int[residents.capacity()];
    writtenAtTick = new int[residents.capacity()];
    openedAt = scheduler.nanoTime();
    lastRequestAt = openedAt;
    version = label.opens() << VERSION_BITS_PER_OPEN;
    files.all().forEach(file -> file.originVersion = version);
    policyName = settings.current().get(TIER_POLICY);
    policy =
        new SwitchablePolicy(
            residents, TierPolicy.named(policyName, residents, settings::current, openedAt));
    found.restore(policy, policyName.equals(label.head().policy()));
    files.all().stream().filter(found::hasStaleTag).forEach(this::retag);
    unsynced = new UnsyncedBlocks(this, device, version);
    journal = new Journal(device, label, nonce, this, unsynced);
  }

  public <T> T setting(Tunable<T> tunable) {
    return settings.current().get(tunable);
  }

  public long lastRequestAt() {
    return lastRequestAt;
  }

  /** Returns whether writes may leave blocks dirty. If not, those that are dirty are drained. */
  public boolean absorbsWrites() {
    String mode = setting(TIER_MODE);
    return (mode.equals("writeback") || mode.equals("readproxy"))
        && !isCleaner()
        && deviceTakesBlocks();
  }

  /** Returns whether the device works, and has the space for all its slots. */
  public boolean deviceTakesBlocks() {
    return reserved && !journal.hasFailed();
  }

  public boolean isCleaner() {
    return setting(TIER_POLICY).equals("cleaner");
  }

  /** Switches to the policy that the settings name. The caller must not hold the state lock. */
  public void followPolicySetting() {
    policySwitchLock.lock();
    try {
      String name = setting(TIER_POLICY);
      if (!name.equals(policyName)) {
        TierPolicy next =
            TierPolicy.named(name, residents, settings::current, scheduler.nanoTime());
        SwitchablePolicy switching;
        synchronized (this) {
          switching = policy;
          switching.switchTo(next);
          policyName = name;
        }
        inSteps(Long.MAX_VALUE, unused -> switching.handOverNext());
      }
    } finally {
      policySwitchLock.unlock();
    }
  }

  String policyName() {
    return policyName;
  }

  /** Returns the policy, having given it any tick that is due. */
  public synchronized TierPolicy policy() {
    long now = scheduler.nanoTime();
    int due = (int) ((now - openedAt) / TierPolicy.TICK_NANOS);
    if (due != tick) {
      tick = due;
      policy.tick(now);
    }
    return policy;
  }

  /** Announces a user's read or write of some blocks. */
  public synchronized void request(TrackedFile file, long first, long end) {
    lastRequestAt = scheduler.nanoTime();
    policy().request(file.key(first), file.key(end - 1));
  }

  /** Notes a user's access to a block, and returns what the policy and the mode make of it. */
  public synchronized Verdict access(TrackedFile file, long block, Access access) {
    boolean read = access == Access.READ;
    int entry = map.find(file, block);
    if (entry != Residents.NONE) {
      counters.increment(read ? Statistic.READ_HITS : Statistic.WRITE_HITS);
      accessed.set(entry);
      usedAtTick[entry] = tick;
      return flushing.get(entry) ? Verdict.HIT : policy.access(file.key(block), access, false);
    }
    counters.increment(read ? Statistic.READ_MISSES : Statistic.WRITE_MISSES);
    String mode = setting(TIER_MODE);
    if (mode.equals("proxy")
        || (read && (mode.equals("readproxy") || file.lostOriginWrites || file.isMigrating(block)))
        || block >= TrackedFile.BLOCKS
        || !takesBlocks(file)) {
      return Verdict.MISS;
    }
    boolean room = residents.size() < (read ? fullBlocks() : residents.capacity());
    Verdict verdict = policy.access(file.key(block), access, room);
    return mode.equals("readproxy") && !isCleaner() ? Verdict.MIGRATE : verdict;
  }

  /** Returns whether a file may be given a new block, or a clean one of its blocks made dirty. */
  public synchronized boolean takesBlocks(TrackedFile file) {
    return !file.nameless
        && !file.is(Flag.UNLINKING)
        && file.conflict == null
        && deviceTakesBlocks()
        && (file.recorded || hasRoomForRecord(file.recordBytes, layout.fileRecordBytes()));
  }

  public synchronized boolean hasRoomForRecord(int bytes, long limit) {
    return bytes <= JournalRecord.MOST_NAME_BYTES && files.recordBytes() + bytes <= limit;
  }

  public synchronized boolean isDirty(TrackedFile file, long block) {
    return map.isDirty(file, block);
  }

  public synchronized int dirtyBlocks() {
    return residents.dirtyCount();
  }

  /** Returns the number of blocks at which eviction starts. */
  public int fullBlocks() {
    return (int) (residents.capacity() * setting(CACHE_TARGET_FULL_RATIO));
  }

  public synchronized boolean isOldEnoughToFlush(int entry) {
    return isOld(writtenAtTick[entry], setting(CACHE_MIN_FLUSH_AGE));
  }

  public synchronized boolean isOldEnoughToEvict(int entry) {
    return isOld(usedAtTick[entry], setting(CACHE_MIN_EVICT_AGE));
  }

  public synchronized long nextVersion() {
    return ++version;
  }

  synchronized long version() {
    return version;
  }

  /** Gives a file a stamp that nothing has had before. */
  public synchronized void retag(TrackedFile file) {
    if (file.tagVersion == 0) {
      file.modified = file.expected.modified();
    }
    file.tagNonce = nonce;
    file.tagVersion = nextVersion();
  }

  /**
   * Retags a file for a write, and moves its modification time. The journal's may lag by a second.
   */
  public synchronized void markWritten(TrackedFile file) {
    long now = scheduler.nanoTime();
    boolean due =
        file.tagVersion == 0
            || file.tagNonce != nonce
            || now - file.modifiedRecordedAt >= MODIFIED_LAG_NANOS;
    retag(file);
    Instant wallClock = Instant.now();
    file.modified = TimeUnit.SECONDS.toNanos(wallClock.getEpochSecond()) + wallClock.getNano();
    if (due) {
      file.modifiedRecordedAt = now;
      record(file);
    }
  }

  /** Notes that a user's writes may have been lost. The next {@code force} throws {@code cause}. */
  public synchronized void reportLoss(TrackedFile file, IOException cause) {
    file.writeLosses++;
    file.unreportedFailure = cause;
  }

  public long nonce() {
    return nonce;
  }

  /** Journals a file's state, if the journal knows the file. */
  public synchronized void record(TrackedFile file) {
    if (file.recorded) {
      journal.append(file.state(), Residents.NONE);
    }
  }

  /**
   * Makes a written slot the current copy of a block, unless there is no room for it.
   *
   * @param limit the most blocks that the tier may then hold
   */
  synchronized boolean install(TrackedFile file, long block, Copy copy, long fileSize, int limit) {
    int entry = map.find(file, block);
    boolean isNew = entry == Residents.NONE;
    // Whatever else holds, only a new dirty version can replace one that is damaged or cut in two.
    boolean needed = copy.dirty() && !isNew && (damaged.contains(entry) || file.isTruncating());
    boolean wanted = takesBlocks(file) && (copy.dirty() ? file.flushable : !file.lostOriginWrites);
    if (!(needed || wanted) || (isNew && !makeRoom(limit))) {
      return false;
    }
    if (!file.recorded && !file.nameless) {
      files.update(file, () -> file.recorded = true);
      record(file);
    }
    Copy old = isNew ? null : map.copy(entry);
    entry = map.put(file, block, copy);
    if (old == null) {
      policy.inserted(entry, TierPolicy.NO_HINT);
      counters.increment(Statistic.PROMOTIONS);
    } else {
      long place = slots.retire(old.slot());
      if (old.dirty()) {
        unsynced.replaced(residents.key(entry), new Replaced(old, place));
      }
      if (old.dirty() != copy.dirty()) {
        policy.dirtinessChanged(entry);
      }
    }
    damaged.remove(entry);
    accessed.set(entry);
    usedAtTick[entry] = tick;
    writtenAtTick[entry] = tick;
    file.size = Math.max(file.size, fileSize);
    append(entry, put(entry, TierPolicy.NO_HINT));
    if (copy.dirty()) {
      markWritten(file);
    }
    return true;
  }

  /**
   * Gives up a copy that the device has lost, for the one that it replaced or else the origin's.
   */
  synchronized void rollBack(int entry, @Nullable Replaced old, IOException cause) {
    TrackedFile file = map.ownerOf(entry);
    Copy lost = map.copy(entry);
    if (lost.dirty()) {
      reportLoss(file, cause);
      retag(file);
    }
    if (old == null) {
      drop(entry);
    } else {
      slots.exchange(old.place(), lost.slot());
      map.put(file, TrackedFile.blockOf(residents.key(entry)), old.copy());
      damaged.remove(entry);
    }
  }

  /** Notes that the origin's disk has a dirty block. */
  public synchronized void markClean(int entry) {
    map.setDirty(entry, false);
    policy.dirtinessChanged(entry);
    damaged.remove(entry);
    counters.increment(Statistic.WRITEBACKS);
    unsynced.forget(residents.key(entry));
    append(entry, new JournalRecord.Clean(residents.key(entry)));
  }

  /** Starts to watch whether a block is used. */
  public synchronized void beginEviction(int entry) {
    accessed.clear(entry);
  }

  /** Ends an eviction, unless the block was used meanwhile. */
  public synchronized void evictIfUnused(int entry) {
    if (accessed.get(entry) || residents.isDirty(entry)) {
      counters.increment(Statistic.EVICT_BACKOFFS);
    } else {
      evict(entry);
    }
  }

  /** Removes a clean block to make room. */
  private synchronized void evict(int entry) {
    counters.increment(Statistic.DEMOTIONS);
    drop(entry);
  }

  /** Removes a block, dirty or not. */
  public synchronized void drop(int entry) {
    TrackedFile file = map.ownerOf(entry);
    append(entry, new JournalRecord.Drop(residents.key(entry)));
    unmap(entry);
    forgetIfUnused(file);
  }

  /** Removes a file's clean blocks. The caller must not hold the state lock. */
  public void dropClean(TrackedFile file) {
    long first;
    long end;
    synchronized (this) { // it may be called for each batch of a flush, so must not walk the file
      first = file.cleanFrom;
      end = file.blocks == file.dirtyBlocks ? first : file.cleanLimit;
    }
    forEachEntry(
        file,
        first,
        end,
        entry -> {
          if (!residents.isDirty(entry)) {
            drop(entry);
          }
        });
  }

  /**
   * Acts on the entries of a file's blocks from {@code first} up to {@code end}, a step at a time
   * under the state lock, which the caller must not hold.
   */
  public void forEachEntry(TrackedFile file, long first, long end, IntConsumer action) {
    long limit = Math.min(end, file.blockLimit);
    boolean byBlock = limit - first <= residents.capacity();
    inSteps(
        byBlock ? limit - first : residents.capacity(),
        index -> {
          if (file.blocks == 0) {
            return false; // and its number may be another file's by now
          }
          int entry = byBlock ? residents.find(file.key(first + index)) : (int) index;
          if (entry != Residents.NONE
              && residents.isUsed(entry)
              && residents.key(entry) >= file.key(first)
              && residents.key(entry) < file.key(limit)) {
            action.accept(entry);
          }
          return true;
        });
  }

  /**
   * Gives {@code job} the numbers below {@code count}, in steps, for as long as it returns true.
   */
  void inSteps(long count, LongPredicate job) {
    long[] next = {0};
    while (step(() -> next[0] < count && job.test(next[0]++))) {
      journal.write();
    }
  }

  /** Repeats {@code job} under the lock for one step, and returns whether it wants to go on. */
  boolean step(BooleanSupplier job) {
    synchronized (this) {
      for (int i = 0; i < STEP; i++) {
        if (!job.getAsBoolean()) {
          return false;
        }
      }
    }
    LockSupport.parkNanos(
        PAUSE_NANOS); // a monitor is unfair: without this, we would take it again first
    return true;
  }

  /** Changes a file's names, id or flags, and journals its new state. */
  public synchronized void update(TrackedFile file, Runnable change) {
    files.update(file, change);
    record(file);
  }

  /** Returns a live view of the files, which needs no lock and may include forgotten ones. */
  public Collection<TrackedFile> allFiles() {
    return allFiles;
  }

  public synchronized List<TrackedFile> named(String name) {
    return files.named(name);
  }

  public synchronized @Nullable TrackedFile withId(FileId id) {
    return files.withId(id);
  }

  /** Takes a file out of the journal. Its blocks serve those who have it open, until they close. */
  public synchronized void unrecord(TrackedFile file) {
    boolean wasRecorded = file.recorded;
    files.update(
        file,
        () -> {
          file.recorded = false;
          file.nameless = true;
        });
    if (wasRecorded) {
      journal.append(new JournalRecord.Forget(file.number), Residents.NONE);
    }
    forgetIfUnused(file);
  }

  /** Stops tracking a file that nobody has open, if there is nothing to remember of it. */
  public synchronized void forgetIfUnused(TrackedFile file) {
    if (file.users > 0 || file.is(Flag.UNLINKING) || file.forgotten) {
      return;
    }
    if (!file.nameless) {
      if (file.blocks == 0 && !file.lostOriginWrites && file.unreportedFailure == null) {
        unrecord(file);
      }
    } else if (file.blocks > 0 && file.blockLimit > STEP) {
      files.forget(file);
      toPurge.add(file);
    } else {
      Arrays.stream(map.entriesOf(file, 0, STEP)).forEach(this::unmap);
      files.remove(file);
    }
  }

  /** Removes the blocks of large forgotten files. The caller must not hold the state lock. */
  public void purgeForgottenFiles() {
    for (TrackedFile file = toPurge.peek(); file != null; file = toPurge.peek()) {
      forEachEntry(file, 0, TrackedFile.BLOCKS, this::unmap);
      synchronized (this) {
        files.remove(file);
        toPurge.remove(file);
      }
    }
  }

  synchronized int nextInRank(int entry) {
    return policy.next(entry);
  }

  /** Returns a snapshot's record of an entry, if it holds a block that the journal is to know. */
  synchronized Optional<JournalRecord> describe(int entry) {
    return residents.isUsed(entry) && map.ownerOf(entry).recorded
        ? Optional.of(put(entry, policy.hint(entry)))
        : Optional.empty();
  }

  private synchronized JournalRecord put(int entry, int hint) {
    Copy copy = map.copy(entry);
    long size = map.ownerOf(entry).size;
    return new JournalRecord.Put(
        residents.key(entry),
        copy.slot(),
        copy.version(),
        copy.checksum(),
        size,
        copy.dirty(),
        hint);
  }

  private synchronized void append(int entry, JournalRecord record) {
    if (map.ownerOf(entry).recorded) {
      journal.append(record, entry);
    }
  }

  private synchronized void unmap(int entry) {
    slots.retire(map.copy(entry).slot());
    unsynced.forget(residents.key(entry));
    policy.removed(entry);
    damaged.remove(entry);
    flushing.clear(entry);
    map.remove(entry);
  }

  private synchronized boolean makeRoom(int limit) {
    if (residents.size() >= fullBlocks()) {
      int[] victim = {Residents.NONE};
      int[] tried = {0};
      policy.forEachVictim(
          entry -> {
            if (!residents.isDirty(entry) && isOldEnoughToEvict(entry)) {
              victim[0] = entry;
            }
            return victim[0] == Residents.NONE && ++tried[0] < VICTIMS_TRIED;
          });
      if (victim[0] != Residents.NONE) {
        evict(victim[0]);
        return true;
      }
    }
    return residents.size() < limit;
  }

  private synchronized boolean isOld(int sinceTick, long seconds) {
    return seconds == 0 || tick - sinceTick > seconds * TICKS_PER_SECOND;
  }
}
