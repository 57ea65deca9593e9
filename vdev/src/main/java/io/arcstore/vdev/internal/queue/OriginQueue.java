package io.arcstore.vdev.internal.queue;

import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.IoClass;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.queue.Dispatcher.Ticket;
import io.arcstore.vdev.internal.queue.Dispatcher.Waiter;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Orders an origin's requests by their {@link IoClass}.
 *
 * <ul>
 *   <li>Demand reads and forces start at once, and are only measured. Demand writes go to the page
 *       cache, and are not even counted.
 *   <li>Read-ahead is bounded in flight. That of a long scan also yields to forces and to other
 *       threads' random reads, as its {@link Throttle} decides.
 *   <li>Background reads and background writes are each bounded in flight, and yield to all of the
 *       above.
 * </ul>
 *
 * <p>A waiting request fails when its file or the origin is closed.
 */
public final class OriginQueue extends ForwardingOrigin {
  /** On a hard disk this takes about as long as one random read. */
  private static final int CONTENDED_BACKGROUND_READ = 512 << 10;

  private final Dispatcher dispatcher;
  private final BulkBuffer readAheadBuffer = new BulkBuffer();
  private final BulkBuffer backgroundBuffer = new BulkBuffer();
  private final LongAdder bulkReads = new LongAdder();
  private final LongAdder bulkHitBytes = new LongAdder();
  private volatile boolean closed;

  public OriginQueue(Origin origin, LiveSettings settings, Scheduler clock, Parker parker) {
    super(origin);
    dispatcher = new Dispatcher(settings, clock, parker);
  }

  /** Gives the statistics by name. */
  public void report(ObjLongConsumer<String> sink) {
    dispatcher.report(sink);
    sink.accept("vdev_queue_bulk_reads", bulkReads.sum());
    sink.accept("vdev_queue_bulk_hit_bytes", bulkHitBytes.sum());
  }

  @Override
  protected ForwardingOriginFile wrap(OriginFile file) {
    return new QueuedFile(file);
  }

  @Override
  public void forceDirectory(String name) throws IOException {
    Ticket ticket = dispatcher.startDemand(false);
    try (ticket) {
      super.forceDirectory(name);
    }
  }

  @Override
  public void close() throws IOException {
    closed = true;
    super.close();
  }

  private final class QueuedFile extends ForwardingOriginFile {
    private final OriginFile file;
    private final ScanDetector scans = new ScanDetector();
    private volatile boolean fileClosed;

    /** The thread whose background writes are not synced yet. Its force does their disk work. */
    private volatile @Nullable Thread flusher;

    QueuedFile(OriginFile file) {
      super(file);
      this.file = file;
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      return read(target, position, IoClass.DEMAND);
    }

    @Override
    public int read(ByteBuffer target, long position, IoClass ioClass) throws IOException {
      if (ioClass != IoClass.DEMAND) {
        return readQueued(target, position, ioClass == IoClass.READ_AHEAD);
      }
      boolean partOfScan = scans.isScannersOwn(position, target.remaining());
      int buffered = copy(readAheadBuffer, target, position);
      if (buffered > 0 && !target.hasRemaining()) {
        return buffered;
      }
      Ticket ticket = dispatcher.startDemand(partOfScan);
      try (ticket) {
        return buffered + file.read(target, position + buffered);
      }
    }

    private int readQueued(ByteBuffer target, long position, boolean readAhead) throws IOException {
      var queue = readAhead ? dispatcher.readAhead : dispatcher.backgroundReads;
      BulkBuffer buffer = readAhead ? readAheadBuffer : backgroundBuffer;
      boolean longScan = scans.continuesLongScan(position, target.remaining());
      int done = copy(buffer, target, position);
      while (target.hasRemaining()) {
        long at = position + done;
        var waiter = new Waiter(queue, file, at, longScan || !readAhead);
        try (Ticket ticket = dispatcher.await(waiter, () -> isClosed() || buffer.holds(file, at))) {
          requireOpen();
          if (ticket != null && ticket.bulkBytes > 0 && longScan) {
            bulkReads.increment();
            buffer.load(file, at, ticket.bulkBytes);
          }
          done += copy(buffer, target, at);
          if (ticket != null && target.hasRemaining()) {
            return done + file.read(target, position + done);
          }
        }
      }
      return done;
    }

    private int copy(BulkBuffer buffer, ByteBuffer target, long position) {
      int count = closed ? 0 : buffer.copyTo(target, file, position);
      if (count > 0) {
        bulkHitBytes.add(count);
      }
      return count;
    }

    @Override
    public int backgroundReadBytes() {
      int idle = super.backgroundReadBytes();
      return dispatcher.hasForeground() ? Math.min(idle, CONTENDED_BACKGROUND_READ) : idle;
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      long end = position + source.remaining();
      try {
        file.write(source, position);
      } finally {
        changed(position, end);
      }
    }

    @Override
    public void write(ByteBuffer source, long position, IoClass ioClass) throws IOException {
      if (ioClass == IoClass.DEMAND) {
        write(source, position);
        return;
      }
      var waiter = new Waiter(dispatcher.backgroundWrites, file, position, true);
      Ticket ticket = dispatcher.await(waiter, this::isClosed);
      try (ticket) {
        requireOpen();
        flusher = Thread.currentThread();
        write(source, position);
      }
    }

    @Override
    public void force(boolean metadata) throws IOException {
      Ticket ticket;
      if (Thread.currentThread().equals(flusher)) {
        flusher = null;
        ticket = dispatcher.startChargedTo(dispatcher.backgroundWrites);
      } else {
        ticket = dispatcher.startDemand(false);
      }
      try (ticket) {
        file.force(metadata);
      }
    }

    @Override
    public void truncate(long size) throws IOException {
      try {
        file.truncate(size);
      } finally {
        changed(size, Long.MAX_VALUE);
      }
    }

    @Override
    protected void openedAgain() {
      changed(0, Long.MAX_VALUE);
    }

    @Override
    protected void lastClose() {
      fileClosed = true;
      readAheadBuffer.closed(file);
      backgroundBuffer.closed(file);
    }

    private void changed(long start, long end) {
      readAheadBuffer.changed(file, start, end);
      backgroundBuffer.changed(file, start, end);
    }

    private boolean isClosed() {
      return closed || fileClosed;
    }

    private void requireOpen() throws ClosedChannelException {
      if (isClosed()) {
        throw new ClosedChannelException();
      }
    }
  }
}
