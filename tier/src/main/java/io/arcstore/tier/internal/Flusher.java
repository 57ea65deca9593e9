package io.arcstore.tier.internal;

import static io.arcstore.tier.internal.TrackedFile.BLOCKS;

import io.arcstore.tier.internal.Counters.Statistic;
import io.arcstore.tier.internal.Mapping.Copy;
import io.arcstore.tier.internal.TrackedFile.Flag;
import io.arcstore.tier.internal.format.Bytes;
import io.arcstore.tier.internal.format.Witness;
import io.arcstore.tier.internal.policy.Residents;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Writes dirty blocks back to the origin, and evicts. */
final class Flusher {

  /** One version of a block on its way to the origin. */
  private record Outgoing(long block, long version) {}

  private final Ledger ledger;
  private final BlockStore store;
  private final Custody custody;
  private final OriginWriter originWriter;
  private final Marker marker;
  private final int blockBytes;

  Flusher(
      Ledger ledger, BlockStore store, Custody custody, OriginWriter originWriter, Marker marker) {
    this.ledger = ledger;
    this.store = store;
    this.custody = custody;
    this.originWriter = originWriter;
    this.marker = marker;
    blockBytes = ledger.geometry.blockBytes();
  }

  /**
   * Flushes what is dirty from {@code first} up to {@code end}, in one pass.
   *
   * @throws DamagedBlockException once the other blocks are flushed
   */
  void flush(TrackedFile file, long first, long end) throws IOException {
    DamagedBlockException damage = null;
    for (long from = first; ; ) {
      long[] blocks;
      synchronized (ledger) {
        int most = ledger.files.contains(file) ? ledger.geometry.batchBlocks() : 0;
        blocks = ledger.mapping.dirtyBlocks(file, from, end, most);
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
  void flushAll() throws IOException {
    List<TrackedFile> files;
    synchronized (ledger) {
      files = ledger.files.all();
    }
    IOException failure = null;
    for (TrackedFile file : files) {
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

  /** Flushes a range, then removes those of its blocks that nobody has touched meanwhile. */
  void evict(TrackedFile file, long first, long end) throws IOException {
    synchronized (ledger) {
      Arrays.stream(ledger.mapping.entriesOf(file, first, end)).forEach(ledger.touched::clear);
    }
    flush(file, first, end);
    synchronized (ledger) {
      Arrays.stream(ledger.mapping.entriesOf(file, first, end)).forEach(this::evictIfUntouched);
      ledger.journal.write();
    }
  }

  /** Ends an eviction, or backs off. Needs the ledger's monitor, and a write of the journal. */
  void evictIfUntouched(int entry) {
    if (ledger.touched.get(entry) || ledger.residents.isDirty(entry)) {
      ledger.counters.increment(Statistic.EVICT_BACKOFFS);
    } else {
      ledger.evict(entry);
    }
  }

  /**
   * Returns once a crash would lose no write so far, though the device has failed: because it works
   * again, or because the origin has everything and the marker is gone.
   */
  void outlastFailure() throws IOException {
    if (!ledger.journal.hasFailed() || !marker.isPresent()) {
      return;
    }
    try {
      ledger.journal.snapshot();
    } catch (IOException stillFailing) {
      flushAll();
      marker.removeIfClean();
      if (marker.isPresent()) {
        ledger.journal.check();
      }
    }
  }

  /**
   * Flushes those of some blocks, given in rising order, that are dirty.
   *
   * @throws DamagedBlockException once the other blocks are flushed
   */
  void flushBatch(TrackedFile file, long[] blocks) throws IOException {
    file.gate.lock();
    try (Closeable held = custody.hold(file, true)) {
      if (held != null) {
        originWriter.finishTruncation(file);
        int[] entries = markFlushing(file, blocks);
        try {
          copyOut(file, entries);
        } finally {
          synchronized (ledger) {
            Arrays.stream(entries).forEach(ledger.flushing::clear);
          }
        }
      }
    } finally {
      file.gate.unlock();
    }
  }

  /** Returns the dirty blocks' entries, which stay so while the gate is held. */
  private int[] markFlushing(TrackedFile file, long[] blocks) {
    synchronized (ledger) {
      int[] entries =
          Arrays.stream(blocks)
              .mapToInt(block -> ledger.mapping.find(file, block))
              .filter(entry -> entry != Residents.NONE && ledger.residents.isDirty(entry))
              .toArray();
      Arrays.stream(entries).forEach(ledger.flushing::set);
      return entries;
    }
  }

  private void copyOut(TrackedFile file, int[] entries) throws IOException {
    ByteBuffer bytes = ByteBuffer.allocate(entries.length * blockBytes);
    var outgoing = new ArrayList<Outgoing>();
    DamagedBlockException damage = null;
    for (int entry : entries) {
      long block;
      synchronized (ledger) {
        block = TrackedFile.blockOf(ledger.residents.key(entry));
      }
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
      Witness witness = announce(file, outgoing.get(0).block * blockBytes, bytes);
      writeBack(file, outgoing, bytes);
      markClean(file, outgoing, witness);
    }
    if (damage != null) {
      throw damage;
    }
  }

  /** Puts on the device's disk what recovery needs to know a half-done flush for ours. */
  private Witness announce(TrackedFile file, long position, ByteBuffer bytes) throws IOException {
    originWriter.secure(file);
    int before = Custody.sample(file.origin(), position);
    var witness = new Witness(position, before, Bytes.checksum(bytes.slice(0, Witness.BYTES)));
    file.pen.lock(); // or a writer would take the flag for one that is on the disk
    try {
      synchronized (ledger) {
        file.witness = witness;
        file.set(Flag.TOUCHED, true);
        ledger.record(file);
      }
      ledger.journal.forceIfAble(); // a rescue from a dying device is worth a false conflict
    } finally {
      file.pen.unlock();
    }
    return witness;
  }

  private void writeBack(TrackedFile file, List<Outgoing> outgoing, ByteBuffer bytes)
      throws IOException {
    long size;
    synchronized (ledger) {
      size = file.size;
    }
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
      synchronized (ledger) {
        file.passes += forced ? 0 : 1; // the next witness must be read from what is on the disk
      }
    }
  }

  private void markClean(TrackedFile file, List<Outgoing> outgoing, Witness witness) {
    synchronized (ledger) {
      file.witness = new Witness(witness.position(), witness.after(), witness.after());
      ledger.record(file);
      for (Outgoing sent : outgoing) {
        int entry = ledger.mapping.find(file, sent.block);
        if (ledger.mapping.copy(entry).version() == sent.version) {
          ledger.markClean(entry);
        }
      }
      ledger.journal.write();
    }
  }
}
