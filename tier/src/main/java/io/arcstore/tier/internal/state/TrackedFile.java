package io.arcstore.tier.internal.state;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.tier.internal.format.JournalRecord.FileState;
import io.arcstore.tier.internal.format.SectorFingerprint;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * A file that is open or has blocks on the tier. Its fields change only under the state lock. One
 * that is volatile may be read without it; reading several consistently needs the lock.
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

  /** Blocks that a reader is copying to the tier. A write to one of them calls it off. */
  public static final class Promotion {
    public final long first;
    public final long end;

    public Promotion(long first, long end) {
      this.first = first;
      this.end = end;
    }
  }

  public final int number;

  /**
   * Held across a flush, truncation, rename or deletion. Fair, or the flusher would starve others.
   */
  public final ReentrantLock flushLock = new ReentrantLock(true);

  /** Held across one change to the origin file and the reading of its stamp. */
  public final ReentrantLock originWriteLock = new ReentrantLock();

  public volatile String name;

  /** The other name of a rename that is not known to be on the disk, or empty. */
  public String alias = "";

  /** The origin file's stamp as we last left it. */
  public volatile FileStamp expected;

  public volatile long size;

  /** A power cut leaves the origin file at least so long. */
  public long leastOriginSize;

  public volatile long truncatingTo = NOT_TRUNCATING;
  public volatile SectorFingerprint fingerprint = SectorFingerprint.NONE;

  /** With {@code tagVersion}, the tag: what replaces the times in the stamp that we report. */
  public long tagNonce;

  /** 0 while the origin's own stamp describes the file's contents. */
  public long tagVersion;

  private volatile int flags;

  // The fields below are not in the journal.

  /** Whether the journal knows this file. */
  public volatile boolean recorded;

  /** Whether recovery could not find this file by name, so that it gets no new blocks. */
  public volatile boolean nameless;

  /** What others did under its dirty blocks, or null. */
  public volatile @Nullable String conflict;

  public volatile int users;
  public volatile int blocks;
  public volatile int dirtyBlocks;

  /** No resident block lies here or beyond. */
  long blockLimit;

  /** The version of those blocks that are not resident. */
  public long originVersion;

  /** Counts the starts and the ends of our changes to the origin file. */
  public long changes;

  public long changesAtLastLook;

  /**
   * Counts writes that went around the tier, of which {@code syncedBypassWrites} are on the disk.
   */
  public volatile long bypassWrites;

  public volatile long syncedBypassWrites;

  /** A failure to force those writes, which the kernel reports once only, and a user must hear. */
  public @Nullable IOException unreportedFailure;

  /** The blocks of the write or truncation under way. */
  long writingFirst;

  long writingEnd;

  public final List<Promotion> promotions = new ArrayList<>(0);

  /**
   * Whether background work on this file has failed, and waits until {@code retryAt}. Only the
   * agent uses these two.
   */
  public boolean failing;

  public long retryAt;

  /** What {@code Tier.open} returns for this file. */
  public @Nullable OriginFile tierFile;

  /** The opens of {@code tierFile}. The other {@code users} are the tier's own. */
  public volatile int opens;

  /** The origin's object for this file, while it has users. */
  public volatile @Nullable OriginFile handle;

  /** Keeps a deleted file writable, so that its dirty blocks can still make room. */
  public @Nullable OriginFile writableHandle;

  /** Whether a failed write or truncation has left the origin file's length unknown. */
  public volatile boolean lengthUnknown;

  /** Whether its stamp was changed durably since the device failed. */
  @GuardedBy("originWriteLock")
  public boolean stampOutdated;

  TrackedFile(int number, String name, FileStamp stamp) {
    this.number = number;
    this.name = name;
    expected = stamp;
    size = stamp.size();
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

  public boolean isTruncating() {
    return truncatingTo != NOT_TRUNCATING;
  }

  public boolean isWriting() {
    return writingEnd > writingFirst;
  }

  /** Keeps promotions away from some blocks, until {@link #endWrite}. */
  public void beginWrite(long first, long end) {
    writingFirst = first;
    writingEnd = end;
    promotions.removeIf(promotion -> promotion.first < end && first < promotion.end);
  }

  public void endWrite() {
    writingEnd = writingFirst;
  }

  /** Returns whether a block that is not resident may be on its way in. */
  public boolean isMigrating(long block) {
    return (block >= writingFirst && block < writingEnd)
        || promotions.stream().anyMatch(other -> block >= other.first && block < other.end);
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
        fingerprint);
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
  }
}
