package io.arcstore.tier.internal;

import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tier.internal.origin.DirtyMarker;
import io.arcstore.tier.internal.origin.Flusher;
import io.arcstore.tier.internal.origin.OpenFiles;
import io.arcstore.tier.internal.origin.OriginWriter;
import io.arcstore.tier.internal.policy.TierPolicy.Access;
import io.arcstore.tier.internal.policy.TierPolicy.Verdict;
import io.arcstore.tier.internal.state.BlockStore;
import io.arcstore.tier.internal.state.BlockStore.Conditions;
import io.arcstore.tier.internal.state.DamagedBlockException;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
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

  private final TierState state;
  private final BlockStore store;
  private final ReadPath reads;
  private final OriginWriter originWriter;
  private final Flusher flusher;
  private final DirtyMarker marker;
  private final TierLayout layout;
  private final long blockBytes;

  WritePath(
      TierState state,
      BlockStore store,
      ReadPath reads,
      OriginWriter originWriter,
      Flusher flusher,
      DirtyMarker marker) {
    this.state = state;
    this.store = store;
    this.reads = reads;
    this.originWriter = originWriter;
    this.flusher = flusher;
    this.marker = marker;
    layout = state.layout;
    blockBytes = layout.blockBytes();
  }

  void write(TrackedFile file, ByteBuffer source, long position) throws IOException {
    prepare(file);
    if (!source.hasRemaining()) {
      return;
    }
    var all = new Span(source.slice(), position);
    long end = layout.blockAfter(all.end());
    long oldSize = file.size;
    state.request(file, layout.blockOf(position), end);
    try {
      for (long first = layout.blockOf(position); first < end; first += layout.batchBlocks()) {
        writeBatch(file, part(all, first, Math.min(end, first + layout.batchBlocks())));
      }
    } catch (IOException e) {
      undoRefusedGrowth(file, oldSize, e);
      throw e;
    }
    flusher.surviveDeviceFailure();
    source.position(source.limit());
  }

  void truncate(TrackedFile file, long size) throws IOException {
    prepare(file);
    file.flushLock.lock();
    try {
      synchronized (state) {
        if (size >= file.size) {
          return;
        }
        file.beginWrite(layout.blockOf(size), Long.MAX_VALUE);
      }
      flusher.flush(file, layout.blockOf(size), layout.blockAfter(size));
      originWriter.truncate(file, size);
    } finally {
      endWrite(file);
      file.flushLock.unlock();
    }
    flusher.surviveDeviceFailure();
  }

  void force(TrackedFile file, boolean metadata) throws IOException {
    prepare(file);

    IOException earlier;
    try {
      if (file.recorded) {
        originWriter.syncIfNeeded(file);
        if (file.is(Flag.UNSYNCED)) { // after a power cut its stamp would prove nothing
          originWriter.takeFingerprint(file);
        }
      } else {
        file.origin().force(metadata);
      }
      originWriter.syncJournal();
    } finally {
      synchronized (state) {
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
    try {
      truncate(file, Math.max(oldSize, file.expected.size()));
    } catch (IOException e) {
      failure.addSuppressed(e);
    }
  }

  void prepare(TrackedFile file) throws IOException {
    OpenFiles.requireUsable(file);
    flusher.surviveDeviceFailure();
    originWriter.finishTruncation(file);
  }

  private void writeBatch(TrackedFile file, Span span) throws IOException {
    long first = layout.blockOf(span.position);
    int count = (int) (layout.blockAfter(span.end()) - first);
    var wanted = new BitSet(count);
    boolean absorbing;
    try {
      synchronized (state) {
        file.beginWrite(first, first + count);
        absorbing = state.absorbsWrites() && state.takesBlocks(file);
        for (int i = 0; i < count; i++) {
          Access access = accessOf(file, span, first + i);
          wanted.set(i, state.access(file, first + i, access) != Verdict.MISS);
        }
      }
      if (!absorbing) {
        boolean copies = state.setting(TierTunables.TIER_MODE).equals("writethrough");
        flushAndBypass(file, span, copies && !state.isCleaner() ? wanted : new BitSet());
        return;
      }
      for (int from = 0, to; from < count; from = to) {
        to = wanted.get(from) ? wanted.nextClearBit(from) : wanted.nextSetBit(from);
        to = to < 0 ? count : to;
        Span run = part(span, first + from, first + to);
        Span rest = wanted.get(from) ? absorb(file, run) : run;
        if (rest.bytes.hasRemaining()) {
          flushAndBypass(file, rest, new BitSet());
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

  /** Returns whether a write leaves nothing of what a block held. */
  private boolean covers(TrackedFile file, Span span, long block) {
    long start = block * blockBytes;
    return start >= file.size
        || (span.position <= start && span.end() >= Math.min(start + blockBytes, file.size));
  }

  /** Stores a span as dirty blocks, and returns the part for which there was no room. */
  private Span absorb(TrackedFile file, Span span) throws IOException {
    if (!marker.create()) {
      return span;
    }
    long first = layout.blockOf(span.position);
    var conditions = new Conditions(true, span.end(), true, marker::isDurable);
    int stored = store.store(file, first, wholeBlocks(file, span), conditions);
    originWriter.extend(file);
    return span.within((first + stored) * blockBytes, span.end());
  }

  /**
   * Writes a span to the origin. Its dirty blocks go there first, or they would follow and undo it.
   *
   * @param copied the blocks, counted from the span's first, of which the tier is to have a copy
   */
  private void flushAndBypass(TrackedFile file, Span span, BitSet copied) throws IOException {
    long first = layout.blockOf(span.position);
    long end = layout.blockAfter(span.end());
    try {
      flusher.flush(file, first, end);
    } catch (DamagedBlockException damage) {
      // Only a new dirty version can take the place of one that cannot be flushed.
      for (long block = first; block < end; block++) {
        Span one = part(span, block, block + 1);
        if (!isDirty(file, block)) {
          bypass(file, one, new BitSet());
        } else if (absorb(file, one).bytes.hasRemaining()) {
          throw damage;
        }
      }
      flusher.flush(file, first, end);
      return;
    }
    bypass(file, span, copied);
  }

  private void bypass(TrackedFile file, Span span, BitSet copied) throws IOException {
    long first = layout.blockOf(span.position);
    long end = layout.blockAfter(span.end());
    long oldest = state.nextVersion();
    try {
      originWriter.bypass(file, span.bytes.duplicate(), span.position);
      for (int from = copied.nextSetBit(0), to; from >= 0; from = copied.nextSetBit(to)) {
        to = copied.nextClearBit(from);
        Span run = part(span, first + from, first + to);
        var conditions = new Conditions(false, 0, true, () -> true);
        store.store(file, first + from, wholeBlocks(file, run), conditions);
      }
    } finally {
      synchronized (state) { // readers have seen the old copies and the old size until now
        for (int entry : state.map.entriesOf(file, first, end)) {
          if (state.map.copy(entry).version() < oldest) {
            state.drop(entry);
          }
        }
        state.journal.write();
        file.size = Math.max(file.size, file.expected.size());
      }
    }
  }

  /** Returns the blocks that a span touches, as they are with it. */
  private ByteBuffer wholeBlocks(TrackedFile file, Span span) throws IOException {
    long first = layout.blockOf(span.position);
    long last = layout.blockOf(span.end() - 1);
    int offset = (int) (span.position - first * blockBytes);
    ByteBuffer blocks = ByteBuffer.allocate((int) ((last - first + 1) * blockBytes));
    for (long edge : first == last ? new long[] {first} : new long[] {first, last}) {
      if (!covers(file, span, edge)) {
        reads.load(file, edge, blocks.slice((int) ((edge - first) * blockBytes), (int) blockBytes));
      }
    }
    return blocks.put(offset, span.bytes, 0, span.bytes.capacity());
  }

  private Span part(Span span, long first, long end) {
    return span.within(first * blockBytes, end * blockBytes);
  }

  private boolean isDirty(TrackedFile file, long block) {
    synchronized (state) {
      return state.map.isDirty(file, block);
    }
  }

  private void endWrite(TrackedFile file) {
    synchronized (state) {
      file.endWrite();
    }
  }
}
