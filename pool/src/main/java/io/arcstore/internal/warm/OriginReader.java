package io.arcstore.internal.warm;

import io.arcstore.internal.file.CachedFile;
import io.arcstore.internal.stats.Meters;
import io.arcstore.l2arc.internal.L2Arc;
import io.arcstore.vdev.internal.IoClass;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Reads of the origin, counted. */
public final class OriginReader {
  private final L2Arc l2arc;
  private final Meters meters;

  public OriginReader(L2Arc l2arc, Meters meters) {
    this.l2arc = l2arc;
    this.meters = meters;
  }

  /**
   * Reads from the start of a block into {@code data}, and flips it. Unverified copies of those
   * blocks are verified on the way.
   *
   * @param blocks how many blocks the read is meant to cover, though the file may end before them
   */
  public void read(CachedFile file, long block, int blocks, ByteBuffer data, IoClass ioClass)
      throws IOException {
    int doubts = file.l2.doubts();
    readOnly(file, block, data, ioClass);
    if (file.l2.hasUnverifiedCopies()) {
      l2arc.verify(file.l2, doubts, block, blocks, data);
    }
  }

  /** Reads as {@link #read} does, but verifies nothing, and so waits for no cache device. */
  public void readOnly(CachedFile file, long block, ByteBuffer data, IoClass ioClass)
      throws IOException {
    meters.originReadBytes.add(file.openOrigin().read(data, file.startOf(block), ioClass));
    meters.originReads.increment();
    data.flip();
  }
}
