package io.arcstore.tier.internal.origin;

import static io.arcstore.tier.internal.state.TrackedFile.BLOCKS;

import io.arcstore.tier.internal.format.SectorFingerprint;
import io.arcstore.tier.internal.policy.Residents;
import io.arcstore.tier.internal.state.BlockMap.Copy;
import io.arcstore.tier.internal.state.BlockStore;
import io.arcstore.tier.internal.state.DamagedBlockException;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.vdev.internal.IoClass;
import io.arcstore.vdev.internal.format.Checksums;
import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Writes dirty blocks back to the origin, and evicts. */
public final class Flusher {

  /** One version of a block on its way to the origin. */
  private record Outgoing(long block, long version) {}

  private static final Logger LOG = System.getLogger("io.arcstore");

  private final TierState state;
  private final BlockStore store;
  private final OpenFiles openFiles;
  private final OriginWriter originWriter;
  private final OriginSync sync;
  private final DirtyMarker marker;
  private final int blockBytes;

  public Flusher(
      TierState state,
      BlockStore store,
      OpenFiles openFiles,
      OriginWriter originWriter,
      OriginSync sync,
      DirtyMarker marker) {
    this.state = state;
    this.store = store;
    this.openFiles = openFiles;
    this.originWriter = originWriter;
    this.sync = sync;
    this.marker = marker;
    blockBytes = state.layout.blockBytes();
  }

  /**
   * Flushes what is dirty from {@code first} up to {@code end}, in one pass.
   *
   * @throws DamagedBlockException once the other blocks are flushed
   */
  public void flush(TrackedFile file, long first, long end) throws IOException {
    DamagedBlockException damage = null;
    for (long from = first; ; ) {
      long[] blocks = nextBatch(file, from, end);
      if (blocks.length == 0) {
        break;
      }
      try {
        flushBatch(file, blocks, false);
      } catch (DamagedBlockException e) {
        damage = damage == null ? e : damage;
      }
      from = blocks[blocks.length - 1] + 1;
    }
    if (damage != null) {
      throw damage;
    }
  }

  /** Flushes one batch of any file that can be flushed, and returns whether there was one. */
  boolean flushAnyBatch() {
    for (TrackedFile file : state.allFiles()) {
      long[] blocks =
          file.dirtyBlocks > 0 && file.conflict == null ? nextBatch(file, 0, BLOCKS) : new long[0];
      try {
        if (blocks.length > 0) {
          flushBatch(file, blocks, false);
          return true;
        }
      } catch (IOException e) { // they stay dirty, and the agent reports it
        LOG.log(Level.DEBUG, "cannot flush " + file.name + " to make room", e);
      }
    }
    return false;
  }

  /** Flushes every file, going on after one that fails, and throws the first failure. */
  public void flushAll() throws IOException {
    IOException failure = null;
    for (TrackedFile file : state.allFiles()) {
      try {
        flush(file, 0, BLOCKS);
      } catch (IOException e) {
        failure = failure == null ? e : failure;
      }
    }
    if (failure != null) {
      throw failure;
    }
  }

  /** Flushes a range, then removes those of its blocks that nobody has used meanwhile. */
  public void evict(TrackedFile file, long first, long end) throws IOException {
    state.forEachEntry(file, first, end, state::beginEviction);
    flush(file, first, end);
    state.forEachEntry(file, first, end, state::evictIfUnused);
  }

  /**
   * Returns once a crash would lose no write so far, though the device has failed: because it works
   * again, or because the origin has everything and the marker is gone.
   */
  public void surviveDeviceFailure() throws IOException {
    if (state.journal.write() || !marker.isPresent() || state.journal.trySnapshot()) {
      return;
    }
    flushAll();
    marker.removeIfClean();
    if (marker.isPresent()) {
      state.journal.check();
    }
  }

  /**
   * Flushes those of some blocks, given in rising order, that are dirty.
   *
   * @param background whether no user has asked for it
   * @throws DamagedBlockException once the other blocks are flushed
   */
  public void flushBatch(TrackedFile file, long[] blocks, boolean background) throws IOException {
    file.flushLock.lock();
    try (Closeable held = openFiles.openForTier(file, true)) {
      if (held != null) {
        if (!state.journal.hasFailed()) { // or else it has to wait until nothing is dirty
          originWriter.finishTruncation(file);
        }
        markFlushing(file, blocks, true);
        try {
          copyOut(file, blocks, background);
        } finally {
          markFlushing(file, blocks, false);
        }
        originWriter.restoreModified(file);
      }
    } finally {
      file.flushLock.unlock();
    }
  }

  /** Waits for the batch under way, if it has a block from {@code first} up to {@code end}. */
  @SuppressWarnings("LockNotBeforeTry") // the lock is taken only to wait for its holder
  public void awaitBatch(TrackedFile file, long first, long end) {
    synchronized (state) {
      if (file.outgoing.subSet(first, end).isEmpty()) {
        return;
      }
    }
    file.flushLock.lock();
    file.flushLock.unlock();
  }

  private long[] nextBatch(TrackedFile file, long first, long end) {
    synchronized (state) {
      return state.map.dirtyBlocks(
          file, first, end, file.forgotten ? 0 : state.layout.batchBlocks());
    }
  }

  private void markFlushing(TrackedFile file, long[] blocks, boolean flushing) {
    synchronized (state) {
      file.outgoing.clear();
      for (long block : blocks) {
        int entry = state.map.find(file, block);
        if (entry != Residents.NONE) {
          state.flushing.set(entry, flushing && state.residents.isDirty(entry));
        }
        if (flushing) {
          file.outgoing.add(block);
        }
      }
    }
  }

  /** A background flush becomes urgent once a user waits for the flush lock. */
  private static IoClass ioClassOf(TrackedFile file, boolean background) {
    return background && !file.flushLock.hasQueuedThreads() ? IoClass.BACKGROUND : IoClass.DEMAND;
  }

  private void copyOut(TrackedFile file, long[] blocks, boolean background) throws IOException {
    ByteBuffer bytes = ByteBuffer.allocate(blocks.length * blockBytes);
    var outgoing = new ArrayList<Outgoing>();
    DamagedBlockException damage = null;
    for (long block : blocks) {
      try {
        ByteBuffer place = bytes.slice(outgoing.size() * blockBytes, blockBytes);
        @Nullable Copy copy =
            state.isDirty(file, block) ? store.fetch(file, block, place)[0] : null;
        if (copy != null) {
          clearPastEnd(place, flushedSize(file) - block * blockBytes);
          outgoing.add(new Outgoing(block, copy.version()));
        }
      } catch (DamagedBlockException e) {
        damage = damage == null ? e : damage;
      }
    }
    if (!outgoing.isEmpty()) {
      long position = outgoing.get(0).block * blockBytes;
      int after = Checksums.crc32c(bytes.slice(0, SectorFingerprint.BYTES));
      journalFlushIntent(file, position, after, background);
      long[] left = stillDirty(file, outgoing);
      if (left.length < outgoing.size()) { // that sync failed, and the device has lost the others
        copyOut(file, left, background);
      } else {
        writeBack(file, outgoing, bytes, background);
        markClean(file, outgoing, new SectorFingerprint(position, after, after));
      }
    }
    if (damage != null) {
      throw damage;
    }
  }

  private long[] stillDirty(TrackedFile file, List<Outgoing> outgoing) {
    synchronized (state) {
      return outgoing.stream()
          .mapToLong(Outgoing::block)
          .filter(block -> state.isDirty(file, block))
          .toArray();
    }
  }

  /**
   * Returns where a flush stops. Until a truncation has reached the origin it may still come to
   * nothing, so the blocks past its end are flushed too.
   */
  private static long flushedSize(TrackedFile file) {
    return file.isTruncating() ? Math.max(file.size, file.expected.size()) : file.size;
  }

  /** Makes a block what the origin will show of it, which is what a fingerprint must match. */
  private void clearPastEnd(ByteBuffer block, long end) {
    int kept = (int) Math.max(0, Math.min(blockBytes, end));
    block.put(kept, new byte[blockBytes - kept]);
  }

  /** Journals and syncs what recovery needs to recognize a half-done flush as ours. */
  private void journalFlushIntent(TrackedFile file, long position, int after, boolean background)
      throws IOException {
    sync.syncIfNeeded(file);
    SectorFingerprint fingerprint = file.fingerprint;
    if (file.originSyncFailures == 0 && fingerprint.before() == fingerprint.after()) {
      int before = SectorFingerprint.sample(file.origin(), position, ioClassOf(file, background));
      fingerprint = new SectorFingerprint(position, before, after);
    } else if (fingerprint.position() != position || !fingerprint.allows(after)) {
      fingerprint =
          SectorFingerprint.NONE; // after a failed flush, a sample may be of a dropped page
    }
    file.originWriteLock.lock(); // or a writer would take the flag for one that is on the disk
    try {
      synchronized (state) {
        file.fingerprint = fingerprint;
        file.set(Flag.UNSYNCED, true);
        state.record(file);
      }
      state.journal.forceIfAble(); // a failing device must be emptied even if that risks a conflict
    } finally {
      file.originWriteLock.unlock();
    }
  }

  private void writeBack(
      TrackedFile file, List<Outgoing> outgoing, ByteBuffer bytes, boolean background)
      throws IOException {
    long failures = sync.failures(file);
    long size = flushedSize(file);
    boolean forced = false;
    try {
      for (int from = 0, to = 1; from < outgoing.size(); from = to++) {
        while (to < outgoing.size() && outgoing.get(to).block == outgoing.get(to - 1).block + 1) {
          to++;
        }
        long position = outgoing.get(from).block * blockBytes;
        if (position < size) {
          int length = (int) Math.min((long) (to - from) * blockBytes, size - position);
          originWriter.writeBack(
              file, bytes.slice(from * blockBytes, length), position, ioClassOf(file, background));
        }
      }
      if (file.isTruncating()) {
        originWriter.extend(file); // the block that gave it its length may not have been written
      }
      sync.force(file, true, failures);
      forced = true;
    } finally {
      synchronized (state) {
        file.bypassWrites +=
            forced ? 0 : 1; // the next fingerprint must be read from what is on the disk
        if (stillDirty(file, outgoing).length < outgoing.size()) {
          // Readers may have seen what the origin had before, and must not keep it.
          state.reportLoss(file, new IOException("tier_device lost a block during its flush"));
          state.retag(file);
        }
      }
    }
  }

  private void markClean(TrackedFile file, List<Outgoing> outgoing, SectorFingerprint fingerprint) {
    synchronized (state) {
      file.fingerprint = fingerprint;
      file.modifiedPending = true;
      state.record(file);
      for (Outgoing sent : outgoing) {
        Copy copy = state.map.copy(file, sent.block);
        if (copy != null && copy.dirty() && copy.version() == sent.version) {
          state.markClean(state.map.find(file, sent.block));
        }
      }
    }
    state.journal.write();
  }
}
