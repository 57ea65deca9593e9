package io.arcstore.tier.internal;

import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tier.internal.origin.DirtyMarker;
import io.arcstore.tier.internal.origin.Flusher;
import io.arcstore.tier.internal.origin.OpenFiles;
import io.arcstore.tier.internal.origin.OriginSpace;
import io.arcstore.tier.internal.origin.OriginSync;
import io.arcstore.tier.internal.origin.OriginWriter;
import io.arcstore.tier.internal.policy.TierPolicy.Access;
import io.arcstore.tier.internal.policy.TierPolicy.Verdict;
import io.arcstore.tier.internal.state.BlockStore;
import io.arcstore.tier.internal.state.BlockStore.Conditions;
import io.arcstore.tier.internal.state.DamagedBlockException;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.tier.internal.state.TrackedFile.Range;
import io.arcstore.tunables.internal.TierTunables;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.IoClass;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * Writes, truncates and forces through the tier. Writes to different blocks of a file run side by
 * side, unless one of them changes its length.
 */
final class WritePath {
  /** A user's bytes, from {@code position} on. */
  private record Span(ByteBuffer bytes, long position, IoClass ioClass) {
    long end() {
      return position + bytes.capacity();
    }

    /** Returns the part that lies from {@code from} up to {@code to}. */
    Span within(long from, long to) {
      long start = Math.min(Math.max(from, position), end());
      int length = (int) (Math.min(to, end()) - start);
      return new Span(bytes.slice((int) (start - position), length), start, ioClass);
    }
  }

  private final TierState state;
  private final BlockStore store;
  private final ReadPath reads;
  private final OriginWriter originWriter;
  private final OriginSync sync;
  private final OriginSpace space;
  private final Flusher flusher;
  private final DirtyMarker marker;
  private final TierLayout layout;
  private final long blockBytes;

  WritePath(
      TierState state,
      BlockStore store,
      ReadPath reads,
      OriginWriter originWriter,
      OriginSync sync,
      OriginSpace space,
      Flusher flusher,
      DirtyMarker marker) {
    this.state = state;
    this.store = store;
    this.reads = reads;
    this.originWriter = originWriter;
    this.sync = sync;
    this.space = space;
    this.flusher = flusher;
    this.marker = marker;
    layout = state.layout;
    blockBytes = layout.blockBytes();
  }

  void write(TrackedFile file, ByteBuffer source, long position, IoClass ioClass)
      throws IOException {
    prepare(file);
    if (!source.hasRemaining()) {
      return;
    }
    var all = new Span(source.slice(), position, ioClass);
    long end = layout.blockAfter(all.end());
    state.request(file, layout.blockOf(position), end);
    Range locked = lockBlocks(file, all);
    long oldSize = file.size;
    try {
      for (long first = layout.blockOf(position); first < end; first += layout.batchBlocks()) {
        writeBatch(file, part(all, first, Math.min(end, first + layout.batchBlocks())));
      }
    } catch (IOException e) {
      if (all.end() > oldSize) { // takes back a length that the origin would not take
        Closer.closeAfter(e, () -> shorten(file, Math.max(oldSize, file.expected.size())));
      }
      throw e;
    } finally {
      file.rangeLock.unlock(locked);
    }
    flusher.surviveDeviceFailure();
    source.position(source.limit());
  }

  void truncate(TrackedFile file, long size) throws IOException {
    var locked = new Range(0, Long.MAX_VALUE);
    file.rangeLock.lock(locked);
    try {
      shorten(file, size);
    } finally {
      file.rangeLock.unlock(locked);
    }
  }

  void force(TrackedFile file, boolean metadata) throws IOException {
    prepare(file);
    try {
      makeDurable(file, metadata);
    } catch (IOException e) {
      state.reportLoss(file, e); // so that the file's other users hear of it
      takeUnreportedFailure(file);
      throw e;
    }
    IOException earlier = takeUnreportedFailure(file);
    if (earlier != null) {
      throw new IOException("earlier writes may have been lost: " + earlier, earlier);
    }
  }

  /** Returns how often a user's writes to a file may have been lost. */
  long losses(TrackedFile file) {
    sync.failures(file);
    return file.writeLosses;
  }

  private void makeDurable(TrackedFile file, boolean metadata) throws IOException {
    sync.failures(file);
    if (file.recorded) {
      sync.syncIfNeeded(file);
      if (file.is(Flag.UNSYNCED)) { // after a power cut its stamp would prove nothing
        originWriter.takeFingerprint(file);
      }
    } else {
      sync.force(file, metadata);
    }
    originWriter.syncJournal();
    if (file.dirtyBlocks > 0) {
      state.journal.checkLinked();
      flusher.surviveDeviceFailure();
    }
  }

  private @Nullable IOException takeUnreportedFailure(TrackedFile file) {
    synchronized (state) {
      IOException failure = file.unreportedFailure;
      file.unreportedFailure = null;
      return failure;
    }
  }

  /**
   * Locks the blocks of a write. One that lengthens the file also locks all from its old end on.
   */
  private Range lockBlocks(TrackedFile file, Span span) {
    while (true) {
      Range locked = blocksToLock(file, span);
      file.rangeLock.lock(locked);
      Range needed = blocksToLock(file, span);
      if (needed.first >= locked.first && needed.end <= locked.end) {
        return locked;
      }
      file.rangeLock.unlock(locked);
    }
  }

  private Range blocksToLock(TrackedFile file, Span span) {
    long size = file.size;
    return new Range(
        layout.blockOf(Math.min(span.position, size)),
        span.end() > size ? Long.MAX_VALUE : layout.blockAfter(span.end()));
  }

  private void shorten(TrackedFile file, long size) throws IOException {
    prepare(file);
    if (size >= file.size) {
      return;
    }
    long last = layout.blockOf(size);
    file.flushLock.lock();
    Range writing = beginWrite(file, last, Long.MAX_VALUE);
    try {
      if (size % blockBytes != 0 && state.isDirty(file, last)) {
        // If the block that is cut in two is damaged, fail before anything has changed.
        store.fetch(file, last, ByteBuffer.allocate((int) blockBytes));
      }
      originWriter.truncate(file, size);
    } finally {
      endWrite(file, writing);
      file.flushLock.unlock();
    }
    flusher.surviveDeviceFailure();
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
    boolean grows = span.end() > file.size;
    Range writing = beginWrite(file, first, first + count);
    space.beginWrite(count * blockBytes);
    try {
      boolean absorbing = state.absorbsWrites() && file.flushable && state.takesBlocks(file);
      if (absorbing || state.dirtyBlocks() > 0) { // a write around the tier takes their room too
        absorbing &= space.makeRoom(file, grows);
      }
      synchronized (state) {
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
      space.endWrite(count * blockBytes);
      endWrite(file, writing);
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
    boolean grows = span.end() > file.size;
    int stored = store.store(file, first, wholeBlocks(file, span), conditions);
    if (grows) {
      originWriter.extend(file);
    }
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
        if (!state.isDirty(file, block)) {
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
    flusher.awaitBatch(file, first, end);
    long oldest = state.nextVersion();
    try {
      originWriter.bypass(file, span.bytes.duplicate(), span.position, span.ioClass);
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
        file.size = Math.max(file.size, Math.min(span.end(), file.expected.size()));
      }
      state.journal.write();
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
        reads.load(
            file,
            edge,
            blocks.slice((int) ((edge - first) * blockBytes), (int) blockBytes),
            span.ioClass);
      }
    }
    return blocks.put(offset, span.bytes, 0, span.bytes.capacity());
  }

  private Span part(Span span, long first, long end) {
    return span.within(first * blockBytes, end * blockBytes);
  }

  private Range beginWrite(TrackedFile file, long first, long end) {
    var range = new Range(first, end);
    synchronized (state) {
      file.beginWrite(range);
    }
    return range;
  }

  private void endWrite(TrackedFile file, Range range) {
    synchronized (state) {
      file.endWrite(range);
    }
  }
}
