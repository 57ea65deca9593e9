package io.arcstore.internal.file;

import io.arcstore.FileStatistics;
import io.arcstore.arc.internal.access.WriteClaim;
import io.arcstore.arc.internal.buffer.HitCounter;
import io.arcstore.arc.internal.table.BlockFlags;
import io.arcstore.l2arc.internal.L2File;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.LongAdder;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * One file of the origin, under all its names and handles, for as long as it is open or may have
 * blocks in RAM. Outside a fence, each of its cached blocks has exactly the file's bytes and
 * length.
 */
final class CachedFile {
  /** The size after a failed write, until the origin can tell it. */
  static final long UNKNOWN_SIZE = -1;

  final int number;
  final FileId id;
  final int recordSize;
  final int recordShift;
  final L2File l2;
  final Provenance provenance;
  final HitCounter hits = new HitCounter();
  final LongAdder misses = new LongAdder();
  final Streams streams = new Streams();

  /** Held to change the file's bytes, its size, its stamp, or whether it is open. */
  final ReentrantLock writer = new ReentrantLock();

  /** Under the pool's names lock. */
  final List<FileHandle> handles = new ArrayList<>(0);

  private final Context context;
  volatile String name;
  volatile long size;
  volatile @Nullable OriginFile origin;
  private volatile int plainTraits;
  private volatile int metadataTraits;

  CachedFile(Context context, Stamper stamper, int number, FileId id, String name, int recordSize) {
    this.context = context;
    this.number = number;
    this.id = id;
    this.name = name;
    this.recordSize = recordSize;
    recordShift = Integer.numberOfTrailingZeros(recordSize);
    provenance = new Provenance(context, stamper, this);
    l2 = new L2File(number, id, recordSize, provenance::stampWanted);
    configure();
  }

  /** Applies the settings that go by file name. */
  void configure() {
    Settings settings = context.settings().current();
    String primary = settings.get(Tunables.PRIMARYCACHE, name);
    String secondary = settings.get(Tunables.SECONDARYCACHE, name);
    metadataTraits = BlockFlags.METADATA | (primary.equals("none") ? BlockFlags.UNCACHED : 0);
    int dataTraits = primary.equals("all") ? BlockFlags.NONE : BlockFlags.UNCACHED;
    plainTraits = settings.isMetadata(name) ? metadataTraits : dataTraits;
    l2.allow(secondary.equals("all"), !secondary.equals("none"));
  }

  int flags(boolean metadataHint) {
    return metadataHint ? metadataTraits : plainTraits;
  }

  long blockOf(long position) {
    return position >>> recordShift;
  }

  int offsetOf(long position) {
    return (int) position & (recordSize - 1);
  }

  long startOf(long block) {
    return block << recordShift;
  }

  OriginFile openOrigin() throws ClosedChannelException {
    OriginFile file = origin;
    if (file == null) {
      throw new ClosedChannelException();
    }
    return file;
  }

  /** Returns the size, asking the origin if need be. The caller holds no claim. */
  long size() throws IOException {
    long known = size;
    if (known != UNKNOWN_SIZE) {
      return known;
    }
    writer.lock();
    try {
      if (size == UNKNOWN_SIZE) {
        size = openOrigin().size();
      }
      return size;
    } finally {
      writer.unlock();
    }
  }

  void checkFits(long end) throws IOException {
    if (end < 0 || blockOf(end) > L2File.MAX_BLOCK) {
      throw new IOException(name + ": File too large for recordsize " + recordSize);
    }
  }

  /** Forgets all that is cached, and carries on from {@code found}. Under the writer lock. */
  void reset(@Nullable FileStamp found, long newSize) {
    try (WriteClaim fence = fenceAll()) {
      context.l2arc().detach(l2, false);
      dropAll(fence);
      size = newSize;
      provenance.adopt(found);
    }
  }

  /**
   * Takes the file out of RAM for good. Under the writer lock.
   *
   * @param keepCopies whether its L2ARC copies are still true to its stamp
   */
  void retire(boolean keepCopies) {
    provenance.retire(keepCopies);
    try (WriteClaim fence = fenceAll()) {
      dropAll(fence);
    }
  }

  /** Nothing is cached past the end, but a load may be under way anywhere. */
  private WriteClaim fenceAll() {
    return context.arc().claimForWrite(l2.key(0), l2.key(L2File.MAX_BLOCK));
  }

  private void dropAll(WriteClaim fence) {
    fence.drop(l2.key(0), l2.key(size == UNKNOWN_SIZE ? L2File.MAX_BLOCK : blockOf(size)));
  }

  FileStatistics statistics() {
    return new FileStatistics(hits.sum(), misses.sum());
  }
}
