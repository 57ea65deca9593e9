package io.arcstore.internal.file;

import io.arcstore.arc.internal.BlockKeys;
import io.arcstore.arc.internal.buffer.HitCounter;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.l2arc.internal.index.L2File;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/**
 * One file of the origin, under all its names and handles, for as long as it is open or may have
 * blocks in RAM. Outside a write claim, each of its cached blocks has exactly the file's bytes and
 * length.
 *
 * <p>A write locks its own {@link #ranges range}, and one that extends the file also all after it.
 * Everything else that changes this object holds the file's lock, which is the whole range.
 */
public final class CachedFile {
  /** The size after a failed write, until the origin can tell it. */
  public static final long UNKNOWN_SIZE = -1;

  /** Where a file is in its life. */
  public enum State {
    /** Nothing is known of it yet. */
    NEW,
    OPEN,
    /** It has no handles. Its blocks stay for as long as its stamp holds. */
    CLOSED,
    /** It is out of the pool's table, and the L2ARC's. */
    RETIRED
  }

  public final int number;
  public final FileId id;
  public final int recordSize;
  public final int recordShift;
  public final L2File l2;
  public final HitCounter hits = new HitCounter();
  public final LongAdder misses = new LongAdder();
  public final Streams streams = new Streams();
  public final RangeLock ranges = new RangeLock();
  public final SyncState syncs;

  /** Counts our changes to its bytes or its stamp. */
  public final AtomicLong changes = new AtomicLong();

  /** When it may be fsynced in the background, by the scheduler's clock; or 0 for at once. */
  public volatile long syncDueAt;

  /** Whether some device, present or not, may hold a durable stamp that the file still has. */
  public volatile boolean mayHaveDurableStamp;

  /**
   * For how many failed fsyncs its lost blocks were dropped. {@link #syncs} can be ahead: a retired
   * object for the same file shares it, and may have had an fsync under way.
   */
  public volatile long failuresHandled;

  public volatile State state = State.NEW;

  /** Also set while a closed file waits for the fsync of its last writes. */
  public volatile @Nullable OriginFile origin;

  // Guarded by the file's lock.
  public int handles;
  public boolean deleted;
  private @Nullable FileStamp stamp;
  private long changesAtStamp;

  private final LongAdder allFilesBytes;
  private volatile String name;
  private volatile String formerName = "";
  private volatile long size;
  private volatile int plainFlags;
  private volatile int metadataFlags;

  /** Describes a file, whose size counts towards {@code allFilesBytes}. */
  public CachedFile(
      int number,
      FileId id,
      String name,
      Settings settings,
      SyncState syncs,
      LongAdder allFilesBytes) {
    this.number = number;
    this.id = id;
    this.name = name;
    this.syncs = syncs;
    failuresHandled = syncs.failures();
    this.allFilesBytes = allFilesBytes;
    recordSize = settings.get(Tunables.RECORDSIZE, name).intValue();
    recordShift = Integer.numberOfTrailingZeros(recordSize);
    l2 = new L2File(number, id, recordSize);
    configure(settings);
  }

  public String name() {
    return name;
  }

  public void rename(String newName, Settings settings) {
    if (!newName.equals(name)) {
      formerName = name;
    }
    name = newName;
    configure(settings);
  }

  /** Returns its name before the present one, which may be another hard link, or "". */
  public String formerName() {
    return formerName;
  }

  /** Applies the settings that go by file name. */
  public void configure(Settings settings) {
    String primary = settings.get(Tunables.PRIMARYCACHE, name);
    String secondary = settings.get(Tunables.SECONDARYCACHE, name);
    metadataFlags = BlockFlags.METADATA | (primary.equals("none") ? BlockFlags.UNCACHED : 0);
    int dataFlags = primary.equals("all") ? BlockFlags.NONE : BlockFlags.UNCACHED;
    plainFlags = settings.isMetadata(name) ? metadataFlags : dataFlags;
    l2.allow(secondary.equals("all"), !secondary.equals("none"));
  }

  /** Returns the {@link BlockFlags} that the settings give its blocks. */
  public int flags(boolean metadataHint) {
    return metadataHint ? metadataFlags : plainFlags;
  }

  public long blockOf(long position) {
    return position >>> recordShift;
  }

  public int offsetOf(long position) {
    return (int) position & (recordSize - 1);
  }

  public long startOf(long block) {
    return block << recordShift;
  }

  public boolean isOpen() {
    return state == State.OPEN;
  }

  public OriginFile openOrigin() throws ClosedChannelException {
    OriginFile file = origin;
    if (file == null) {
      throw new ClosedChannelException();
    }
    return file;
  }

  /** Returns the size, or {@link #UNKNOWN_SIZE}. */
  public long knownSize() {
    return size;
  }

  /** The caller's range includes the end of the file. */
  public void setSize(long bytes) {
    allFilesBytes.add(Math.max(0, bytes) - Math.max(0, size));
    size = bytes;
  }

  /** Returns the size, asking the origin if need be. The caller holds no claim and no range. */
  public long size() throws IOException {
    long known = size;
    if (known != UNKNOWN_SIZE) {
      return known;
    }
    RangeLock.Held end = ranges.lock(BlockKeys.MAX_BLOCK, BlockKeys.MAX_BLOCK);
    try {
      if (size == UNKNOWN_SIZE) {
        setSize(openOrigin().size());
      }
      return size;
    } finally {
      end.unlock();
    }
  }

  public void checkFits(long end) throws IOException {
    if (end < 0 || blockOf(end) > BlockKeys.MAX_BLOCK) {
      throw new IOException(name + ": File too large for recordsize " + recordSize);
    }
  }

  /** Returns the stamp as of the cached blocks, or null if we have changed the file since. */
  public @Nullable FileStamp stamp() {
    ranges.checkHeld();
    return changesAtStamp == changes.get() ? stamp : null;
  }

  public void setStamp(@Nullable FileStamp value) {
    ranges.checkHeld();
    stamp = value;
    changesAtStamp = changes.get();
  }
}
