package io.arcstore.tier.internal.format;

import io.arcstore.vdev.internal.Vdev;
import io.arcstore.vdev.internal.format.JournalWindow;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Reads the journal that a label points to, up to the first frame that is not intact. */
public final class JournalReader {
  private final JournalWindow window;
  private final long salt;

  public JournalReader(Vdev device, TierLabel label) {
    TierLayout layout = label.layout();
    window =
        new JournalWindow(device, layout.journalStart(label.head().half()), layout.journalBytes());
    salt = label.head().salt();
  }

  /** Returns the length of the records that have been read. */
  public long offset() {
    return window.offset();
  }

  /** Returns the next record, or null if there is none. */
  public @Nullable JournalRecord next() throws IOException {
    ByteBuffer in = window.ahead(JournalRecord.MOST_BYTES);
    int at = in.position();
    if (!isFrame(in.slice(), offset())) {
      return null;
    }
    int length = in.getShort(at);
    in.position(at + length + JournalWriter.FRAME_BYTES);
    return JournalRecord.decode(in.slice(at + Short.BYTES, length));
  }

  private boolean isFrame(ByteBuffer in, long offset) {
    int room = in.limit() - JournalWriter.FRAME_BYTES;
    int length = room > 0 ? in.getShort(0) : 0;
    if (length <= 0
        || length > Math.min(room, JournalRecord.MOST_BYTES)
        || JournalRecord.TYPES.indexOf(in.get(Short.BYTES)) < 0) {
      return false;
    }
    ByteBuffer covered = in.slice(0, Short.BYTES + length);
    return in.getInt(covered.limit()) == JournalWriter.checksum(covered, salt, offset);
  }
}
