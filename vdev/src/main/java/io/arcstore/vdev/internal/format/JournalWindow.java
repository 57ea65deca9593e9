package io.arcstore.vdev.internal.format;

import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Reads a journal from front to back in large reads, so that no record is seen cut in two. */
public final class JournalWindow {
  /** The most that {@link #ahead} can be asked for. */
  public static final int BYTES = 256 << 10;

  private final ByteBuffer window = ByteBuffer.allocate(BYTES).limit(0);
  private final Vdev device;
  private final long start;
  private long length;
  private long loaded;

  /** Reads the {@code length} bytes of a device from {@code start} on. */
  public JournalWindow(Vdev device, long start, long length) {
    this.device = device;
    this.start = start;
    this.length = length;
  }

  /** Returns how many bytes the caller has consumed. */
  public long offset() {
    return loaded - window.remaining();
  }

  /**
   * Returns a heap buffer with the next bytes: {@code least} or more, unless the journal or the
   * device ends sooner. The caller consumes a record by moving the buffer's position past it.
   */
  public ByteBuffer ahead(int least) throws IOException {
    if (window.remaining() < least && loaded < length) {
      int wanted = (int) Math.min(window.compact().remaining(), length - loaded);
      int read = device.read(window.limit(window.position() + wanted), start + loaded);
      loaded += read;
      length = read < wanted ? loaded : length;
      window.flip();
    }
    return window;
  }
}
