package io.arcstore.tier.internal.format;

import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.format.Checksums;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;

/** Appends to one half of the journal. A frame is a length, a record and a checksum. */
public final class JournalWriter {
  static final int FRAME_BYTES = Short.BYTES + Integer.BYTES;

  private final ByteBuffer pending = ByteBuffer.allocate(64 << 10);
  private final Device device;
  private final long start;
  private final long limit;
  private final long salt;
  private long written;
  private boolean full;

  public JournalWriter(Device device, TierLayout layout, int half, long salt) {
    this.device = device;
    this.salt = salt;
    start = layout.journalStart(half);
    limit = layout.journalBytes();
  }

  public long length() {
    return written;
  }

  /** Returns whether a record did not fit. No later one is taken then. */
  public boolean isFull() {
    return full;
  }

  /** Hands records to the operating system. After a failure the writer is of no more use. */
  public void write(List<JournalRecord> records) throws IOException {
    for (int i = 0; i < records.size() && !full; i++) {
      if (pending.remaining() < JournalRecord.MOST_BYTES) {
        writePending();
      }
      add(records.get(i));
    }
    writePending();
  }

  private void add(JournalRecord record) {
    int at = pending.position();
    record.encode(pending.putShort((short) 0));
    pending.putShort(at, (short) (pending.position() - at - Short.BYTES));
    pending.putInt(checksum(pending.slice(at, pending.position() - at), salt, written + at));
    if (written + pending.position() > limit) {
      pending.position(at);
      full = true;
    }
  }

  private void writePending() throws IOException {
    int bytes = pending.position();
    if (bytes > 0) {
      device.writeBuffered(pending.slice(0, bytes), start + written);
      written += bytes;
      pending.clear();
    }
  }

  /** Returns a checksum that holds only at one place in one journal. */
  static int checksum(ByteBuffer frame, long salt, long offset) {
    return Checksums.crc32c(ByteBuffer.allocate(16).putLong(salt).putLong(offset).flip(), frame);
  }
}
