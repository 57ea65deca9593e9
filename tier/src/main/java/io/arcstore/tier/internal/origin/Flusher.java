package io.arcstore.tier.internal.origin;

import static io.arcstore.tier.internal.state.TrackedFile.BLOCKS;

import io.arcstore.tier.internal.format.SectorFingerprint;
import io.arcstore.tier.internal.state.BlockMap.Copy;
import io.arcstore.tier.internal.state.BlockStore;
import io.arcstore.tier.internal.state.DamagedBlockException;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.vdev.internal.format.Checksums;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Writes dirty blocks back to the origin, and evicts. */
public final class Flusher {

  /** One version of a block on its way to the origin. */
  private record Outgoing(long block, long version) {}

  private final TierState state;
  private final BlockStore store;
  private final OpenFiles openFiles;
  private final OriginWriter originWriter;
  private final DirtyMarker marker;
  private final int blockBytes;

  public Flusher(
      TierState state,
      BlockStore store,
      OpenFiles openFiles,
      OriginWriter originWriter,
      DirtyMarker marker) {
    this.state = state;
    this.store = store;
    this.openFiles = openFiles;
    this.originWriter = originWriter;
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
      long[] blocks;
      synchronized (state) {
        int most = state.files.contains(file) ? state.layout.batchBlocks() : 0;
        blocks = state.map.dirtyBlocks(file, from, end, most);
      }
      if (blocks.length == 0) {
        break;
      }
      try {
        flushBatch(file, blocks);
      } catch (DamagedBlockException e) {
        damage = damage == null ? e : damage;
      }
      from = blocks[blocks.length - 1] + 1;
    }
    if (damage != null) {
      throw damage;
    }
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
    synchronized (state) {
      for (int entry : state.map.entriesOf(file, first, end)) {
        state.accessed.clear(entry);
      }
    }
    flush(file, first, end);
    synchronized (state) {
      Arrays.stream(state.map.entriesOf(file, first, end)).forEach(state::evictIfUnused);
      state.journal.write();
    }
  }

  /**
   * Returns once a crash would lose no write so far, though the device has failed: because it works
   * again, or because the origin has everything and the marker is gone.
   */
  public void surviveDeviceFailure() throws IOException {
    if (!state.journal.hasFailed() || !marker.isPresent()) {
      return;
    }
    try {
      state.journal.snapshot();
    } catch (IOException stillFailing) {
      flushAll();
      marker.removeIfClean();
      if (marker.isPresent()) {
        state.journal.check();
      }
    }
  }

  /**
   * Flushes those of some blocks, given in rising order, that are dirty.
   *
   * @throws DamagedBlockException once the other blocks are flushed
   */
  public void flushBatch(TrackedFile file, long[] blocks) throws IOException {
    file.flushLock.lock();
    try (Closeable held = openFiles.openForTier(file, true)) {
      if (held != null) {
        originWriter.finishTruncation(file);
        int[] entries = markFlushing(file, blocks);
        try {
          copyOut(file, entries);
        } finally {
          synchronized (state) {
            for (int entry : entries) {
              state.flushing.clear(entry);
            }
          }
        }
      }
    } finally {
      file.flushLock.unlock();
    }
  }

  /** Returns the dirty blocks' entries, which stay so while the flush lock is held. */
  private int[] markFlushing(TrackedFile file, long[] blocks) {
    var entries = IntStream.builder();
    synchronized (state) {
      for (long block : blocks) {
        if (state.map.isDirty(file, block)) {
          int entry = state.map.find(file, block);
          state.flushing.set(entry);
          entries.add(entry);
        }
      }
    }
    return entries.build().toArray();
  }

  private void copyOut(TrackedFile file, int[] entries) throws IOException {
    ByteBuffer bytes = ByteBuffer.allocate(entries.length * blockBytes);
    var outgoing = new ArrayList<Outgoing>();
    DamagedBlockException damage = null;
    for (int entry : entries) {
      long block = TrackedFile.blockOf(state.residents.key(entry));
      try {
        ByteBuffer place = bytes.slice(outgoing.size() * blockBytes, blockBytes);
        @Nullable Copy copy = store.fetch(file, block, place)[0];
        if (copy != null) {
          outgoing.add(new Outgoing(block, copy.version()));
        }
      } catch (DamagedBlockException e) {
        damage = damage == null ? e : damage;
      }
    }
    if (!outgoing.isEmpty()) {
      SectorFingerprint fingerprint =
          journalFlushIntent(file, outgoing.get(0).block * blockBytes, bytes);
      writeBack(file, outgoing, bytes);
      markClean(file, outgoing, fingerprint);
    }
    if (damage != null) {
      throw damage;
    }
  }

  /** Journals and syncs what recovery needs to recognize a half-done flush as ours. */
  private SectorFingerprint journalFlushIntent(TrackedFile file, long position, ByteBuffer bytes)
      throws IOException {
    originWriter.syncIfNeeded(file);
    int before = SectorFingerprint.sample(file.origin(), position);
    var fingerprint =
        new SectorFingerprint(
            position, before, Checksums.crc32c(bytes.slice(0, SectorFingerprint.BYTES)));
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
    return fingerprint;
  }

  private void writeBack(TrackedFile file, List<Outgoing> outgoing, ByteBuffer bytes)
      throws IOException {
    long size = file.size;
    boolean forced = false;
    try {
      for (int from = 0, to = 1; from < outgoing.size(); from = to++) {
        while (to < outgoing.size() && outgoing.get(to).block == outgoing.get(to - 1).block + 1) {
          to++;
        }
        long position = outgoing.get(from).block * blockBytes;
        int length = (int) Math.min((long) (to - from) * blockBytes, size - position);
        originWriter.writeBack(file, bytes.slice(from * blockBytes, length), position);
      }
      originWriter.force(file);
      forced = true;
    } finally {
      synchronized (state) {
        file.bypassWrites +=
            forced ? 0 : 1; // the next fingerprint must be read from what is on the disk
      }
    }
  }

  private void markClean(TrackedFile file, List<Outgoing> outgoing, SectorFingerprint fingerprint) {
    synchronized (state) {
      file.fingerprint =
          new SectorFingerprint(fingerprint.position(), fingerprint.after(), fingerprint.after());
      state.record(file);
      for (Outgoing sent : outgoing) {
        int entry = state.map.find(file, sent.block);
        if (state.map.copy(entry).version() == sent.version) {
          state.markClean(entry);
        }
      }
      state.journal.write();
    }
  }
}
