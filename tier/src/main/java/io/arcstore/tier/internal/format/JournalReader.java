package io.arcstore.tier.internal.format;

import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Reads the journal that a label points to, up to the first frame that is not intact. */
public final class JournalReader {
  private final ByteBuffer window = ByteBuffer.allocate(256 << 10).limit(0);
  private final Vdev device;
  private final Label label;
  private long offset;
  private boolean sawEnd;

  public JournalReader(Vdev device, Label label) {
    this.device = device;
    this.label = label;
  }

  /** Returns the length of the records that have been read. */
  public long offset() {
    return offset;
  }

  /** Returns the next record, or null if there is none. */
  public @Nullable JournalRecord next() throws IOException {
    if (window.remaining() < JournalRecord.MOST_BYTES && !sawEnd) {
      refill();
    }
    int at = window.position();
    if (!isFrame(at, offset)) {
      return null;
    }
    int length = window.getShort(at);
    window.position(at + length + JournalWriter.FRAME_BYTES);
    offset += length + JournalWriter.FRAME_BYTES;
    return JournalRecord.decode(window.slice(at + Short.BYTES, length));
  }

  /** Returns whether an intact frame lies not far beyond the place where {@link #next} stopped. */
  public boolean stoppedAtHole() throws IOException {
    refill();
    for (int at = 1; at < window.limit(); at++) {
      if (isFrame(at, offset + at)) {
        return true;
      }
    }
    return false;
  }

  private boolean isFrame(int at, long journalOffset) {
    int room = window.limit() - at - JournalWriter.FRAME_BYTES;
    int length = room > 0 ? window.getShort(at) : 0;
    if (length <= 0
        || length > Math.min(room, JournalRecord.MOST_BYTES)
        || JournalRecord.TYPES.indexOf(window.get(at + Short.BYTES)) < 0) {
      return false;
    }
    ByteBuffer covered = window.slice(at, Short.BYTES + length);
    return window.getInt(at + covered.limit())
        == Bytes.checksum(covered, label.head().salt(), journalOffset);
  }

  private void refill() throws IOException {
    Geometry geometry = label.geometry();
    window.clear().limit((int) Math.min(window.capacity(), geometry.journalBytes() - offset));
    int read = device.read(window, geometry.journalStart(label.head().half()) + offset);
    sawEnd = read < window.capacity();
    window.flip();
  }
}
