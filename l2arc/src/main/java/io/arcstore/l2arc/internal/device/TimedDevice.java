package io.arcstore.l2arc.internal.device;

import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.Storage;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * A device whose every call ends within {@code l2arc_timeout_ms}. After one call has timed out, all
 * others fail at once. That call may still complete later, so a buffer that was used on this device
 * goes back to the pool only through {@link #giveBack}.
 */
final class TimedDevice implements Vdev {
  private static final Logger LOG = System.getLogger("io.arcstore");

  private final Path path;
  private final Scheduler.TimeLimiter limiter;
  private final LiveSettings settings;
  private final AlignedBuffers buffers;
  private final L2Counters counters;
  private final CompletableFuture<Device> opened = new CompletableFuture<>();
  private final AtomicBoolean closed = new AtomicBoolean();
  private final AtomicBoolean forceFailed = new AtomicBoolean();
  private volatile boolean hung;

  TimedDevice(
      Path path,
      Scheduler scheduler,
      LiveSettings settings,
      AlignedBuffers buffers,
      L2Counters counters) {
    this.path = path;
    this.settings = settings;
    this.buffers = buffers;
    this.counters = counters;
    limiter = scheduler.timeLimiter("l2arc-io");
  }

  /** Opens and locks the device. Even if this fails, the caller closes it. */
  void open(Storage storage) throws IOException {
    call(
        () -> {
          Device device = storage.openDevice(path);
          if (!opened.complete(device)) {
            device.close(); // we gave up waiting for it
          }
          return true;
        });
  }

  boolean hasHung() {
    return hung;
  }

  ByteBuffer takeBuffer(int bytes) {
    return buffers.take(bytes);
  }

  void giveBack(ByteBuffer buffer) {
    if (!hung) {
      buffers.give(buffer);
    }
  }

  boolean isBlockDevice() {
    return opened.join().isBlockDevice();
  }

  void claim(long size) throws IOException {
    run(device -> device.claim(size));
  }

  void writeBuffered(ByteBuffer source, long position) throws IOException {
    run(device -> device.writeBuffered(source, position));
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    return call(() -> opened.join().read(target, position));
  }

  /**
   * Reads for a user. Without {@code l2arc_read_timeout}, that is done on the user's own thread.
   */
  int readForUser(ByteBuffer target, long position) throws IOException {
    return hung || settings.current().get(Tunables.L2ARC_READ_TIMEOUT)
        ? read(target, position)
        : opened.join().read(target, position);
  }

  @Override
  public void write(ByteBuffer source, long position) throws IOException {
    run(device -> device.write(source, position));
  }

  @Override
  public long size() throws IOException {
    return call(() -> opened.join().size());
  }

  @Override
  public void force(boolean metadata) throws IOException {
    try {
      run(device -> device.force(metadata));
    } catch (IOException e) {
      forceFailed.set(true);
      throw e;
    }
  }

  /** Returns whether a force has failed since the last call. */
  boolean pollFailedForce() {
    return forceFailed.getAndSet(false);
  }

  @Override
  public void close() {
    close(() -> {});
  }

  /**
   * Runs {@code first}, and closes the device. Nobody waits for either if the device has hung: even
   * freeing memory can block then, where that is mapped from a file on the same disk.
   */
  void close(Runnable first) {
    if (closed.getAndSet(true)) {
      return;
    }
    try (limiter) {
      if (!opened.cancel(false)) {
        limiter.call(
            () -> {
              first.run();
              opened.join().close();
              return true;
            },
            hung ? 0 : limitNanos());
      }
    } catch (IOException | TimeoutException e) {
      LOG.log(hung ? Level.DEBUG : Level.WARNING, "cannot close cache device " + path, e);
    }
  }

  private interface Action {
    void applyTo(Device device) throws IOException;
  }

  private void run(Action action) throws IOException {
    call(
        () -> {
          action.applyTo(opened.join());
          return true;
        });
  }

  private <T> T call(Scheduler.Call<T> call) throws IOException {
    if (hung) {
      throw new IOException("it has stopped answering");
    }
    long limit = limitNanos();
    try {
      return limiter.call(call, limit);
    } catch (TimeoutException e) {
      hung = true;
      counters.add(L2Counters.Name.TIMEOUTS, 1);
      throw new IOException(
          "it did not answer within l2arc_timeout_ms, " + limit / 1_000_000 + " ms", e);
    }
  }

  private long limitNanos() {
    return TimeUnit.MILLISECONDS.toNanos(settings.current().get(Tunables.L2ARC_TIMEOUT_MS));
  }
}
