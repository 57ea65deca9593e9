package io.arcstore.internal.file;

import io.arcstore.arc.internal.access.WriteClaim;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.ByteBuffer;

/** The write path: through to the origin, with the caches kept true behind a fence. */
final class Writes {
  /** In the place of a position: wherever the file ends. */
  static final long AT_END = -1;

  private final Context context;

  Writes(Context context) {
    this.context = context;
  }

  /** Writes all of {@code source}, and returns the position after it. */
  long write(CachedFile file, ByteBuffer source, long positionOrEnd) throws IOException {
    file.writer.lock();
    try {
      OriginFile origin = file.openOrigin();
      long size = file.size();
      long position = positionOrEnd == AT_END ? size : positionOrEnd;
      int index = source.position();
      int length = source.remaining();
      if (length == 0) {
        return position;
      }
      long end = position + length;
      file.checkFits(end);
      // A write past the end also changes the old last block, which was short and now is not.
      long first = file.blockOf(Math.min(position, size));
      change(
          file,
          first,
          file.blockOf(end - 1),
          fence -> {
            if (position < size) {
              file.provenance.beforeOverwriting(origin, position);
            }
            origin.write(source, position);
            if (first < file.blockOf(position)) {
              fence.drop(file.l2.key(first), file.l2.key(first));
            }
            cache(file, fence, source, index, position, end, Math.max(size, end));
            file.size = Math.max(size, end);
          });
      count(file, position, length);
      return end;
    } finally {
      file.writer.unlock();
    }
  }

  void truncate(CachedFile file, long newSize) throws IOException {
    file.writer.lock();
    try {
      OriginFile origin = file.openOrigin();
      long size = file.size();
      if (newSize < size) {
        long first = file.blockOf(newSize);
        long last = file.blockOf(size - 1);
        change(
            file,
            first,
            last,
            fence -> {
              file.provenance.beforeOverwriting(origin, newSize);
              origin.truncate(newSize);
              file.size = newSize;
              fence.drop(file.l2.key(first), file.l2.key(last));
            });
      }
    } finally {
      file.writer.unlock();
    }
  }

  private interface Change {
    void apply(WriteClaim fence) throws IOException;
  }

  private void change(CachedFile file, long first, long last, Change change) throws IOException {
    try (WriteClaim fence = context.arc().claimForWrite(file.l2.key(first), file.l2.key(last))) {
      context.l2arc().invalidate(file.l2, first, last);
      boolean applied = false;
      try {
        change.apply(fence);
        applied = true;
      } finally {
        if (!applied) {
          // Any part of it may have reached the origin.
          fence.drop(file.l2.key(first), file.l2.key(last));
          file.size = CachedFile.UNKNOWN_SIZE;
        }
        file.provenance.changed(first, last);
      }
    }
  }

  /** Caches the blocks that are written whole, and patches the others if they are in RAM. */
  private static void cache(
      CachedFile file,
      WriteClaim fence,
      ByteBuffer source,
      int index,
      long position,
      long end,
      long size) {
    int flags = file.flags(false);
    for (long at = position; at < end; ) {
      long key = file.l2.key(file.blockOf(at));
      int offset = file.offsetOf(at);
      int length = (int) Math.min(end - at, file.recordSize - offset);
      int from = index + (int) (at - position);
      at += length;
      if (offset == 0 && (length == file.recordSize || at == size)) {
        fence.put(key, source, from, length, flags);
      } else {
        fence.patch(key, offset, source, from, length, flags);
      }
    }
  }

  private void count(CachedFile file, long position, int length) {
    context.meters().originWrites.increment();
    context.meters().originWriteBytes.add(length);
    TraceRecorder trace = context.trace();
    if (trace != null) {
      trace.record(file.number, true, position, length);
    }
  }
}
