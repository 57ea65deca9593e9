package io.arcstore.tier.internal.state;

import static io.arcstore.tunables.internal.TierTunables.CACHE_MIN_EVICT_AGE;
import static io.arcstore.tunables.internal.TierTunables.CACHE_MIN_FLUSH_AGE;
import static io.arcstore.tunables.internal.TierTunables.CACHE_TARGET_FULL_RATIO;
import static io.arcstore.tunables.internal.TierTunables.TIER_MODE;
import static io.arcstore.tunables.internal.TierTunables.TIER_POLICY;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.tier.internal.format.JournalRecord;
import io.arcstore.tier.internal.format.JournalRecord.FileState;
import io.arcstore.tier.internal.format.TierLabel;
import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tier.internal.policy.Residents;
import io.arcstore.tier.internal.policy.TierPolicy;
import io.arcstore.tier.internal.policy.TierPolicy.Access;
import io.arcstore.tier.internal.policy.TierPolicy.Verdict;
import io.arcstore.tier.internal.state.BlockMap.Copy;
import io.arcstore.tier.internal.state.Counters.Statistic;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.FileId;
import java.util.BitSet;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The block map, the policy and the journal, changed in step. This object's monitor is the
 * <em>state lock</em>, which guards all three and every {@link TrackedFile}.
 */
public final class TierState {
  /** Versions start anew, higher, at each open, since a power cut forgets the last ones given. */
  private static final int VERSION_BITS_PER_OPEN = 40;

  private static final int VICTIMS_TRIED = 64;
  private static final long TICKS_PER_SECOND = 1_000_000_000 / TierPolicy.TICK_NANOS;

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
  public final BitSet damaged = new BitSet();

  /** The entries that were used since an eviction last cleared their bit. */
  @GuardedBy("this")
  public final BitSet accessed = new BitSet();

  private final LiveSettings settings;
  private final Scheduler scheduler;
  private final long openedAt;
  private final long nonce;
  private final int[] usedAtTick;
  private final int[] writtenAtTick;

  @GuardedBy("this")
  private TierPolicy policy;

  @GuardedBy("this")
  private String policyName;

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
    residents = map.residents;
    slots = new Slots(layout.slots(), map);
    usedAtTick = new int[residents.capacity()];
    writtenAtTick = new int[residents.capacity()];
    openedAt = scheduler.nanoTime();
    lastRequestAt = openedAt;
    version = label.opens() << VERSION_BITS_PER_OPEN;
    files.all().forEach(file -> file.originVersion = version);
    policyName = settings.current().get(TIER_POLICY);
    policy = TierPolicy.named(policyName, residents, settings::current, openedAt);
    found.restore(policy, policyName.equals(label.head().policy()));
    files.all().stream().filter(found::hasStaleTag).forEach(this::retag);
    journal = new Journal(device, label, nonce, this, slots, counters);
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
        && !journal.hasFailed();
  }

  public boolean isCleaner() {
    return setting(TIER_POLICY).equals("cleaner");
  }

  /** Returns the policy that the settings name, having given it any tick that is due. */
  public synchronized TierPolicy policy() {
    long now = scheduler.nanoTime();
    String name = setting(TIER_POLICY);
    if (!name.equals(policyName)) {
      TierPolicy next = TierPolicy.named(name, residents, settings::current, now);
      policy.forEach(entry -> next.inserted(entry, TierPolicy.NO_HINT));
      policy = next;
      policyName = name;
    }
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
        || (read && (mode.equals("readproxy") || file.isMigrating(block)))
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
        && !journal.hasFailed()
        && (file.recorded || hasRoomForRecord(file.name, file.alias, layout.fileRecordBytes()));
  }

  public synchronized boolean hasRoomForRecord(String name, String alias, long limit) {
    int bytes = FileState.bytes(name, alias);
    return bytes <= JournalRecord.MOST_NAME_BYTES && files.recordBytes() + bytes <= limit;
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

  /** Gives a file a stamp that nothing has had before. */
  public synchronized void retag(TrackedFile file) {
    file.tagNonce = nonce;
    file.tagVersion = nextVersion();
  }

  public long nonce() {
    return nonce;
  }

  /** Journals a file's state, if the journal knows the file. */
  public synchronized void record(TrackedFile file) {
    if (file.recorded) {
      journal.append(file.state());
      journal.write();
    }
  }

  /**
   * Makes a written slot the current copy of a block, unless there is no room for it. The caller
   * ends with {@code journal.write()}.
   *
   * @param limit the most blocks that the tier may then hold
   */
  synchronized boolean install(TrackedFile file, long block, Copy copy, long fileSize, int limit) {
    int entry = map.find(file, block);
    boolean isNew = entry == Residents.NONE;
    boolean replacesDamaged = !isNew && damaged.get(entry) && copy.dirty();
    if (!(takesBlocks(file) || replacesDamaged) || (isNew && !makeRoom(limit))) {
      return false;
    }
    if (!file.recorded && !file.nameless) {
      files.update(file, () -> file.recorded = true);
      journal.append(file.state());
    }
    Copy old = isNew ? null : map.copy(entry);
    entry = map.put(file, block, copy);
    if (old == null) {
      policy.inserted(entry, TierPolicy.NO_HINT);
      counters.increment(Statistic.PROMOTIONS);
    } else {
      slots.retire(old.slot());
      if (old.dirty() != copy.dirty()) {
        policy.dirtinessChanged(entry);
      }
    }
    damaged.clear(entry);
    accessed.set(entry);
    usedAtTick[entry] = tick;
    writtenAtTick[entry] = tick;
    file.size = Math.max(file.size, fileSize);
    if (copy.dirty()) {
      retag(file);
    }
    append(file, put(entry, TierPolicy.NO_HINT));
    return true;
  }

  /** Notes that the origin's disk has a dirty block. The caller ends with a write. */
  public synchronized void markClean(int entry) {
    map.setDirty(entry, false);
    policy.dirtinessChanged(entry);
    damaged.clear(entry);
    counters.increment(Statistic.WRITEBACKS);
    append(map.ownerOf(entry), new JournalRecord.Clean(residents.key(entry)));
  }

  /** Ends an eviction, unless the block was used meanwhile. The caller ends with a write. */
  public synchronized void evictIfUnused(int entry) {
    if (accessed.get(entry) || residents.isDirty(entry)) {
      counters.increment(Statistic.EVICT_BACKOFFS);
    } else {
      evict(entry);
    }
  }

  /** Removes a clean block to make room. The caller ends with a write. */
  private synchronized void evict(int entry) {
    counters.increment(Statistic.DEMOTIONS);
    drop(entry);
  }

  /** Removes a block, dirty or not. The caller ends with a write. */
  public synchronized void drop(int entry) {
    TrackedFile file = map.ownerOf(entry);
    long key = residents.key(entry);
    unmap(entry);
    append(file, new JournalRecord.Drop(key));
    forgetIfUnused(file);
  }

  /** Removes a file's clean blocks from {@code first} up to {@code end}. */
  public synchronized void dropClean(TrackedFile file, long first, long end) {
    for (int entry : map.entriesOf(file, first, end)) {
      if (!residents.isDirty(entry)) {
        drop(entry);
      }
    }
    journal.write();
  }

  /** Changes a file's names, id or flags, and journals its new state. */
  public synchronized void update(TrackedFile file, Runnable change) {
    files.update(file, change);
    record(file);
  }

  public synchronized List<TrackedFile> allFiles() {
    return files.all();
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
      journal.append(new JournalRecord.Forget(file.number));
      journal.write();
    }
    forgetIfUnused(file);
  }

  /** Stops tracking a file that nobody has open, if it has no blocks that could be found again. */
  public synchronized void forgetIfUnused(TrackedFile file) {
    if (file.users > 0 || file.is(Flag.UNLINKING) || !files.contains(file)) {
      return;
    }
    if (file.nameless) {
      for (int entry : map.entriesOf(file, 0, TrackedFile.BLOCKS)) {
        unmap(entry);
      }
      files.remove(file);
    } else if (file.blocks == 0) {
      unrecord(file);
    }
  }

  /** Gives the records of a snapshot, and returns the name of the policy whose hints it holds. */
  synchronized String describe(Consumer<JournalRecord> out) {
    files.all().stream().filter(file -> file.recorded).forEach(file -> out.accept(file.state()));
    policy.forEach(entry -> describe(entry, out));
    return policyName;
  }

  private synchronized void describe(int entry, Consumer<JournalRecord> out) {
    if (map.ownerOf(entry).recorded) {
      out.accept(put(entry, policy.hint(entry)));
    }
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

  private void append(TrackedFile file, JournalRecord record) {
    if (file.recorded) {
      journal.append(record);
    }
  }

  private synchronized void unmap(int entry) {
    slots.retire(map.copy(entry).slot());
    policy.removed(entry);
    damaged.clear(entry);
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
