package io.arcstore.tier.internal.state;

import io.arcstore.tier.internal.format.JournalRecord.FileState;
import io.arcstore.tier.internal.format.SectorFingerprint;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * A file that is open or has blocks on the tier. Its journaled fields and its counts change only
 * under the state lock. A field that is volatile may be read without it; reading several
 * consistently needs the lock.
 */
public final class TrackedFile {
  static final int BLOCK_BITS = 40;
  static final int NUMBERS = 1 << 22;

  /** Blocks from here on, petabytes into a file, have no key and stay on the origin. */
  public static final long BLOCKS = 1L << BLOCK_BITS;

  public static final long NOT_TRUNCATING = -1;

  /** What recovery needs to know of a file. The bits are part of the format. */
  public enum Flag {
    /** The file and its path have been synced once. No {@code force} returns before that. */
    DURABLE(1),
    /** We may have changed the origin file since it was last forced. */
    UNSYNCED(2),
    /** We may have changed the origin file since {@code expected} was read. */
    CHANGING(4),
    /**
     * The clock has moved on, so that any change would give a stamp other than {@code expected}.
     */
    STAMP_TRUSTED(8),
    /** We are deleting or replacing it. */
    UNLINKING(16),
    /** It may be another file by now, so only an operator can decide about its dirty blocks. */
    ORPHANED(32);

    private final int bit;

    Flag(int bit) {
      this.bit = bit;
    }
  }

  /**
   * The blocks from {@code first} up to {@code end} of one operation, which is equal to no other.
   */
  public static final class Range {
    public final long first;
    public final long end;

    public Range(long first, long end) {
      this.first = first;
      this.end = end;
    }

    public boolean overlaps(Range other) {
      return first < other.end && other.first < end;
    }

    boolean contains(long block) {
      return block >= first && block < end;
    }
  }

  public final int number;

  /** Held across a user's write or truncation. One that changes the length holds all to the end. */
  public final OverlapLock<Range> rangeLock = new OverlapLock<>(Range::overlaps);

  /**
   * Held across a flush, truncation, rename or deletion. Fair, or the flusher would starve others.
   */
  public final ReentrantLock flushLock = new ReentrantLock(true);

  /** Held across one change to the origin file and the reading of its stamp. */
  public final ReentrantLock originWriteLock = new ReentrantLock();

  public volatile String name;

  /** The other name of a rename that is not known to be on the disk, or empty. */
  public volatile String alias = "";

  /** The origin file's stamp as we last left it. */
  public volatile FileStamp expected;

  public volatile long size;

  /** A power cut leaves the origin file at least so long. */
  public volatile long leastOriginSize;

  public volatile long truncatingTo = NOT_TRUNCATING;
  public volatile SectorFingerprint fingerprint = SectorFingerprint.NONE;

  /**
   * With {@code tagVersion}, the tag: what replaces the change time in the stamp that we report.
   */
  public long tagNonce;

  /** 0 while the origin's own stamp describes the file's contents. */
  public volatile long tagVersion;

  /** While it has a tag, the time of its last write, in nanoseconds since the epoch. */
  public volatile long modified;

  private volatile int flags;

  // The fields below are not in the journal.

  /** Whether the journal knows this file. */
  public volatile boolean recorded;

  /** Whether recovery could not find this file by name, so that it gets no new blocks. */
  public volatile boolean nameless;

  /**
   * Whether it is open for writing, and a flush could open it by name too. If not, it gets no dirty
   * blocks: a handle may write to a file whose mode lets nobody else.
   */
  public volatile boolean flushable;

  /** Counts the renames that we have begun. */
  public volatile long renames;

  /** Whether the tier is done with it, though its blocks may still have to be removed. */
  public volatile boolean forgotten;

  /** The id that {@link TrackedFiles} finds it by, if any. */
  @Nullable FileId indexedId;

  /** The room that its record takes in a snapshot. */
  int recordBytes;

  /** When the journal was last told of {@code modified}, by the scheduler's clock. */
  long modifiedRecordedAt;

  /** Whether a flush has given the origin file a time other than {@code modified}. */
  public volatile boolean modifiedPending;

  /** What others did under its dirty blocks, or null. */
  public volatile @Nullable String conflict;

  public volatile int users;
  public volatile int blocks;
  public volatile int dirtyBlocks;

  /** No resident block lies here or beyond. */
  volatile long blockLimit;

  /** While it has clean blocks, they lie from here up to {@code cleanLimit}. */
  long cleanFrom;

  long cleanLimit;

  /** The version of those blocks that are not resident. */
  public long originVersion;

  /** Whether the flusher is writing to the origin file without the origin-write lock. */
  public volatile boolean writingBack;

  /** Counts the starts and the ends of our changes to the origin file. */
  public volatile long changes;

  public long changesAtLastLook;

  /**
   * Counts writes that went around the tier, of which {@code syncedBypassWrites} are on the disk.
   */
  public volatile long bypassWrites;

  public volatile long syncedBypassWrites;

  /** The value of {@code bypassWrites} after the last of them that was a user's. */
  public long lastUserBypassWrite;

  /**
   * How often a sync of the origin file has failed. After the first, the page cache may hold bytes
   * that the disk lacks, and no later sync would write them.
   */
  public volatile long originSyncFailures;

  public volatile @Nullable IOException lastSyncFailure;

  /** What {@code handle.syncFailures()} last returned. */
  public volatile long handleSyncFailures;

  /**
   * Whether such a failure may have lost a user's writes, so that no copy of the origin is taken.
   */
  public volatile boolean lostOriginWrites;

  /** How often a user's writes may have been lost, on the origin or on the device. */
  public volatile long writeLosses;

  /** The cause of the last such loss, until a {@code force} has thrown it. */
  public @Nullable IOException unreportedFailure;

  /** Until when and how far writes need not ask for the origin's free space. See OriginSpace. */
  public volatile long spaceKnownUntil;

  public volatile long spaceLimit = -1;

  /** The writes under way. */
  private final List<Range> writes = new ArrayList<>(0);

  /** The blocks that readers are copying to the tier. A write to one of them cancels the copy. */
  public final List<Range> promotions = new ArrayList<>(0);

  /**
   * The blocks that the flusher is writing back. One that the device loses meanwhile is no longer
   * dirty, but still on its way to the origin.
   */
  public final NavigableSet<Long> outgoing = new TreeSet<>();

  /**
   * Whether background work on this file has failed, and waits until {@code retryAt}. Only the
   * agent uses these two.
   */
  public boolean failing;

  public long retryAt;

  /** What {@code Tier.open} returns for this file, while a user has it open. */
  public volatile @Nullable OriginFile tierFile;

  /** The opens of {@code tierFile}. The other {@code users} are the tier's own. */
  public int opens;

  /** The origin's object for this file, while it has users. */
  public volatile @Nullable OriginFile handle;

  /** Keeps a deleted file writable, so that its dirty blocks can still make room. */
  public @Nullable OriginFile writableHandle;

  /** Whether a failed write or truncation has left the origin file's length unknown. */
  public volatile boolean lengthUnknown;

  /** Whether a failed change may have left times that no sync brings to the origin's disk. */
  public volatile boolean timesVolatile;

  /** Whether its stamp was changed durably since the device failed. */
  public volatile boolean stampOutdated;

  TrackedFile(int number, String name, FileStamp stamp) {
    this.number = number;
    this.name = name;
    expected = stamp;
    size = stamp.size();
    recordBytes = FileState.bytes(name, alias);
  }

  public static int numberOf(long key) {
    return (int) (key >>> BLOCK_BITS);
  }

  public static long blockOf(long key) {
    return key & (BLOCKS - 1);
  }

  /** Returns a block's key; for a block too far out, the first key past this file's. */
  public long key(long block) {
    return ((long) number << BLOCK_BITS) + Math.min(block, BLOCKS);
  }

  public FileId id() {
    return expected.id();
  }

  public OriginFile origin() throws IOException {
    OriginFile open = handle;
    if (open == null) {
      throw new ClosedChannelException();
    }
    return open;
  }

  public boolean is(Flag flag) {
    return (flags & flag.bit) != 0;
  }

  public void set(Flag flag, boolean value) {
    flags = value ? flags | flag.bit : flags & ~flag.bit;
  }

  /**
   * Allows for writes that we have not seen and nobody has synced. If our next sync fails, it has
   * taken the error that was theirs, and must pass it on.
   */
  public void assumeUnsyncedWrites() {
    lastUserBypassWrite = bypassWrites + 1;
    bypassWrites = lastUserBypassWrite;
  }

  public boolean isTruncating() {
    return truncatingTo != NOT_TRUNCATING;
  }

  public boolean isWriting() {
    return !writes.isEmpty();
  }

  /** Keeps promotions away from some blocks, until {@link #endWrite}. */
  public void beginWrite(Range range) {
    writes.add(range);
    promotions.removeIf(range::overlaps);
  }

  public void endWrite(Range range) {
    writes.remove(range);
  }

  /** Returns whether a block that is not resident may be on its way in or out. */
  public boolean isMigrating(long block) {
    return outgoing.contains(block)
        || writes.stream().anyMatch(range -> range.contains(block))
        || promotions.stream().anyMatch(range -> range.contains(block));
  }

  FileState state() {
    return new FileState(
        number,
        name,
        alias,
        flags,
        expected,
        size,
        leastOriginSize,
        truncatingTo,
        tagNonce,
        tagVersion,
        fingerprint,
        modified);
  }

  void restore(FileState state) {
    name = state.name();
    alias = state.alias();
    flags = state.flags();
    expected = state.expected();
    size = state.size();
    leastOriginSize = state.leastOriginSize();
    truncatingTo = state.truncatingTo();
    tagNonce = state.tagNonce();
    tagVersion = state.tagVersion();
    fingerprint = state.fingerprint();
    modified = state.modified() == 0 ? expected.modified() : state.modified();
  }
}
