package io.arcstore.tier.internal;

import io.arcstore.tier.internal.format.JournalRecord.FileState;
import io.arcstore.tier.internal.format.Witness;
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
 * A file that is open or has blocks on the tier. The {@link Ledger}'s monitor guards its fields.
 */
final class TrackedFile {
  static final int BLOCK_BITS = 40;
  static final int NUMBERS = 1 << 22;

  /** Blocks from here on, petabytes into a file, have no key and stay on the origin. */
  static final long BLOCKS = 1L << BLOCK_BITS;

  static final long NOT_TRUNCATING = -1;

  /** What recovery needs to know of a file. The bits are part of the format. */
  enum Flag {
    /** The origin's disk has the file and the path to it. No force has returned before this. */
    ANCHORED(1),
    /** We may have changed the origin file since it was last forced. */
    TOUCHED(2),
    /** We may have changed the origin file since {@code expected} was read. */
    IN_FLIGHT(4),
    /** Any change by others would show against {@code expected}. */
    PROVEN(8),
    /** We are deleting or replacing it. */
    LEAVING(16),
    /** Its id says nothing any more, and only an operator can settle its dirty blocks. */
    DISOWNED(32);

    private final int bit;

    Flag(int bit) {
      this.bit = bit;
    }
  }

  /** Blocks that a reader is copying to the tier. A write to one of them calls it off. */
  static final class Promotion {
    final long first;
    final long end;

    Promotion(long first, long end) {
      this.first = first;
      this.end = end;
    }
  }

  final int number;

  /** Held across a flush, a truncation, a rename and a deletion. Fair, as a flusher never rests. */
  final ReentrantLock gate = new ReentrantLock(true);

  /** Held across one change to the origin file and the reading of its stamp. */
  final ReentrantLock pen = new ReentrantLock();

  String name;

  /** The other name of a rename that is not known to be on the disk, or empty. */
  String alias = "";

  /** The origin file's stamp as we last left it. */
  FileStamp expected;

  long size;

  /** A power cut leaves the origin file at least so long. */
  long leastOriginSize;

  long truncatingTo = NOT_TRUNCATING;
  Witness witness = Witness.NONE;

  /** With {@code tagVersion}, what stands for the times in the stamp that we report. */
  long tagNonce;

  /** 0 while the origin's own stamp tells the truth. */
  long tagVersion;

  private int flags;

  // The fields below are not in the journal.

  /** Whether the journal knows this file. */
  boolean recorded;

  /** Whether no name would lead recovery to this file, which therefore takes in no block. */
  boolean nameless;

  /** What others did under its dirty blocks, or null. */
  @Nullable String conflict;

  int users;
  int blocks;
  int dirtyBlocks;

  /** No resident block lies here or beyond. */
  long blockLimit;

  /** The version of those blocks that are not resident. */
  long originVersion;

  /** Counts the starts and the ends of our changes to the origin file. */
  long changes;

  long changesAtLastLook;

  /** Counts writes that went past the tier, of which {@code forcedPasses} are on the disk. */
  long passes;

  long forcedPasses;

  /** A failure to force those writes, which the kernel reports once only, and a user must hear. */
  @Nullable IOException unreportedFailure;

  /** The blocks of the write or truncation under way. */
  long writingFirst;

  long writingEnd;

  final List<Promotion> promotions = new ArrayList<>(0);

  /** Whether background work on this file has failed, and waits until {@code retryAt}. */
  boolean troubled;

  long retryAt;

  /** What the tier's user has in its hands. */
  @Nullable TierFile facade;

  /** The origin's object for this file, while it has users. */
  volatile @Nullable OriginFile handle;

  /** Keeps a deleted file writable, so that its dirty blocks can still make room. */
  @Nullable OriginFile keeper;

  /** Whether a change of ours could not be stamped or finished, so that its length is unknown. */
  volatile boolean inDoubt;

  /** Whether its stamp was changed durably since the device failed. Guarded by the pen. */
  boolean stampOutdated;

  TrackedFile(int number, String name, FileStamp stamp) {
    this.number = number;
    this.name = name;
    expected = stamp;
    size = stamp.size();
  }

  static int numberOf(long key) {
    return (int) (key >>> BLOCK_BITS);
  }

  static long blockOf(long key) {
    return key & (BLOCKS - 1);
  }

  /** Returns a block's key; for a block too far out, the first key past this file's. */
  long key(long block) {
    return ((long) number << BLOCK_BITS) + Math.min(block, BLOCKS);
  }

  FileId id() {
    return expected.id();
  }

  OriginFile origin() throws IOException {
    OriginFile open = handle;
    if (open == null) {
      throw new ClosedChannelException();
    }
    return open;
  }

  boolean is(Flag flag) {
    return (flags & flag.bit) != 0;
  }

  void set(Flag flag, boolean value) {
    flags = value ? flags | flag.bit : flags & ~flag.bit;
  }

  boolean isWriting() {
    return writingEnd > writingFirst;
  }

  /** Keeps promotions away from some blocks, until {@link #endWrite}. */
  void beginWrite(long first, long end) {
    writingFirst = first;
    writingEnd = end;
    promotions.removeIf(promotion -> promotion.first < end && first < promotion.end);
  }

  void endWrite() {
    writingEnd = writingFirst;
  }

  /** Returns whether a block that is not resident may be on its way in. */
  boolean isMigrating(long block) {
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
        witness);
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
    witness = state.witness();
  }
}
