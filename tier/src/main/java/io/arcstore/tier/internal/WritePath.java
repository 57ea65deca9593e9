package io.arcstore.tier.internal;

import io.arcstore.tier.internal.BlockStore.Terms;
import io.arcstore.tier.internal.format.Geometry;
import io.arcstore.tier.internal.policy.Residents;
import io.arcstore.tier.internal.policy.TierPolicy.Access;
import io.arcstore.tier.internal.policy.TierPolicy.Verdict;
import io.arcstore.tunables.internal.TierTunables;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.BitSet;

/** Writes, truncates and forces through the tier. A file has one writer at a time. */
final class WritePath {
  /** A user's bytes, from {@code position} on. */
  private record Span(ByteBuffer bytes, long position) {
    long end() {
      return position + bytes.capacity();
    }

    /** Returns the part that lies from {@code from} up to {@code to}. */
    Span within(long from, long to) {
      long start = Math.min(Math.max(from, position), end());
      int length = (int) (Math.min(to, end()) - start);
      return new Span(bytes.slice((int) (start - position), length), start);
    }
  }

  private final Ledger ledger;
  private final BlockStore store;
  private final ReadPath reads;
  private final OriginWriter originWriter;
  private final Flusher flusher;
  private final Marker marker;
  private final Geometry geometry;
  private final long blockBytes;

  WritePath(Parts parts, ReadPath reads) {
    ledger = parts.ledger();
    store = parts.store();
    originWriter = parts.originWriter();
    flusher = parts.flusher();
    marker = parts.marker();
    this.reads = reads;
    geometry = ledger.geometry;
    blockBytes = geometry.blockBytes();
  }

  void write(TrackedFile file, ByteBuffer source, long position) throws IOException {
    prepare(file);
    if (!source.hasRemaining()) {
      return;
    }
    var all = new Span(source.slice(), position);
    long end = geometry.blockAfter(all.end());
    long oldSize;
    synchronized (ledger) {
      ledger.request(file, geometry.blockOf(position), end);
      oldSize = file.size;
    }
    try {
      for (long first = geometry.blockOf(position); first < end; first += geometry.batchBlocks()) {
        writeBatch(file, part(all, first, Math.min(end, first + geometry.batchBlocks())));
      }
    } catch (IOException e) {
      undoRefusedGrowth(file, oldSize, e);
      throw e;
    }
    flusher.outlastFailure();
    source.position(source.limit());
  }

  void truncate(TrackedFile file, long size) throws IOException {
    prepare(file);
    file.gate.lock();
    try {
      synchronized (ledger) {
        if (size >= file.size) {
          return;
        }
        file.beginWrite(geometry.blockOf(size), Long.MAX_VALUE);
      }
      flusher.flush(file, geometry.blockOf(size), geometry.blockAfter(size));
      originWriter.truncate(file, size);
    } finally {
      endWrite(file);
      file.gate.unlock();
    }
    flusher.outlastFailure();
  }

  void force(TrackedFile file, boolean metadata) throws IOException {
    prepare(file);
    boolean recorded;
    synchronized (ledger) {
      recorded = file.recorded;
    }
    IOException earlier;
    try {
      if (recorded) {
        originWriter.secure(file);
        originWriter.witnessIfTouched(file);
      } else {
        file.origin().force(metadata);
      }
      originWriter.commit();
    } finally {
      synchronized (ledger) {
        earlier = file.unreportedFailure;
        file.unreportedFailure = null;
      }
    }
    if (earlier != null) {
      throw new IOException("earlier writes may not have reached the origin: " + earlier, earlier);
    }
  }

  /** Takes back a length that the origin would not take, as when it is full. */
  private void undoRefusedGrowth(TrackedFile file, long oldSize, IOException failure) {
    long accepted;
    synchronized (ledger) {
      accepted = Math.max(oldSize, file.expected.size());
    }
    try {
      truncate(file, accepted);
    } catch (IOException e) {
      failure.addSuppressed(e);
    }
  }

  void prepare(TrackedFile file) throws IOException {
    synchronized (ledger) {
      Custody.requireUsable(file);
    }
    flusher.outlastFailure();
    originWriter.finishTruncation(file);
  }

  private void writeBatch(TrackedFile file, Span span) throws IOException {
    long first = geometry.blockOf(span.position);
    int count = (int) (geometry.blockAfter(span.end()) - first);
    var wanted = new BitSet(count);
    boolean absorbing;
    try {
      synchronized (ledger) {
        file.beginWrite(first, first + count);
        absorbing = ledger.absorbsWrites() && ledger.takesBlocks(file);
        for (int i = 0; i < count; i++) {
          Access access = accessOf(file, span, first + i);
          wanted.set(i, ledger.access(file, first + i, access) != Verdict.MISS);
        }
      }
      if (!absorbing) {
        boolean copies = ledger.setting(TierTunables.TIER_MODE).equals("writethrough");
        passAroundDirty(file, span, copies && !ledger.isCleaner() ? wanted : new BitSet());
        return;
      }
      for (int from = 0, to; from < count; from = to) {
        to = wanted.get(from) ? wanted.nextClearBit(from) : wanted.nextSetBit(from);
        to = to < 0 ? count : to;
        Span run = part(span, first + from, first + to);
        Span rest = wanted.get(from) ? absorb(file, run) : run;
        if (rest.bytes.hasRemaining()) {
          passAroundDirty(file, rest, new BitSet());
        }
      }
    } finally {
      endWrite(file);
    }
  }

  private Access accessOf(TrackedFile file, Span span, long block) {
    if (block * blockBytes >= file.size) {
      return Access.APPEND;
    }
    return covers(file, span, block) ? Access.OVERWRITE : Access.PATCH;
  }

  /** Returns whether a write leaves nothing of what a block held. Needs the ledger's monitor. */
  private boolean covers(TrackedFile file, Span span, long block) {
    long start = block * blockBytes;
    return start >= file.size
        || (span.position <= start && span.end() >= Math.min(start + blockBytes, file.size));
  }

  /** Stores a span as dirty blocks, and returns the part for which there was no room. */
  private Span absorb(TrackedFile file, Span span) throws IOException {
    if (!marker.arm()) {
      return span;
    }
    long first = geometry.blockOf(span.position);
    var terms = new Terms(true, span.end(), true, marker::isArmed);
    int stored = store.store(file, first, wholeBlocks(file, span), terms);
    originWriter.extend(file);
    return span.within((first + stored) * blockBytes, span.end());
  }

  /**
   * Writes a span to the origin. Its dirty blocks go there first, or they would follow and undo it.
   *
   * @param copied the blocks, counted from the span's first, of which the tier is to have a copy
   */
  private void passAroundDirty(TrackedFile file, Span span, BitSet copied) throws IOException {
    long first = geometry.blockOf(span.position);
    long end = geometry.blockAfter(span.end());
    try {
      flusher.flush(file, first, end);
    } catch (DamagedBlockException damage) {
      // Only a new dirty version can take the place of one that cannot be flushed.
      for (long block = first; block < end; block++) {
        Span one = part(span, block, block + 1);
        if (!isDirty(file, block)) {
          pass(file, one, new BitSet());
        } else if (absorb(file, one).bytes.hasRemaining()) {
          throw damage;
        }
      }
      flusher.flush(file, first, end);
      return;
    }
    pass(file, span, copied);
  }

  private void pass(TrackedFile file, Span span, BitSet copied) throws IOException {
    long first = geometry.blockOf(span.position);
    long end = geometry.blockAfter(span.end());
    long oldest;
    synchronized (ledger) {
      oldest = ledger.nextVersion();
    }
    try {
      originWriter.pass(file, span.bytes.duplicate(), span.position);
      for (int from = copied.nextSetBit(0), to; from >= 0; from = copied.nextSetBit(to)) {
        to = copied.nextClearBit(from);
        Span run = part(span, first + from, first + to);
        var terms = new Terms(false, 0, true, () -> true);
        store.store(file, first + from, wholeBlocks(file, run), terms);
      }
    } finally {
      synchronized (ledger) { // readers have seen the old copies and the old size until now
        for (int entry : ledger.mapping.entriesOf(file, first, end)) {
          if (ledger.mapping.copy(entry).version() < oldest) {
            ledger.drop(entry);
          }
        }
        ledger.journal.write();
        file.size = Math.max(file.size, file.expected.size());
      }
    }
  }

  /** Returns the blocks that a span touches, as they are with it. */
  private ByteBuffer wholeBlocks(TrackedFile file, Span span) throws IOException {
    long first = geometry.blockOf(span.position);
    long last = geometry.blockOf(span.end() - 1);
    int offset = (int) (span.position - first * blockBytes);
    ByteBuffer blocks = ByteBuffer.allocate((int) ((last - first + 1) * blockBytes));
    for (long edge : first == last ? new long[] {first} : new long[] {first, last}) {
      boolean covered;
      synchronized (ledger) {
        covered = covers(file, span, edge);
      }
      if (!covered) {
        reads.load(file, edge, blocks.slice((int) ((edge - first) * blockBytes), (int) blockBytes));
      }
    }
    return blocks.put(offset, span.bytes, 0, span.bytes.capacity());
  }

  private Span part(Span span, long first, long end) {
    return span.within(first * blockBytes, end * blockBytes);
  }

  private boolean isDirty(TrackedFile file, long block) {
    synchronized (ledger) {
      int entry = ledger.mapping.find(file, block);
      return entry != Residents.NONE && ledger.residents.isDirty(entry);
    }
  }

  private void endWrite(TrackedFile file) {
    synchronized (ledger) {
      file.endWrite();
    }
  }
}
