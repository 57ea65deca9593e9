package io.arcstore.nio.internal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.CompletionHandler;
import java.nio.channels.FileLock;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Runs a channel's calls on an executor. As in the JDK, misuse is thrown to the caller, while a
 * closed channel or a failed disk is the operation's result.
 */
final class ArcAsynchronousChannel extends AsynchronousFileChannel {
  private final MountChannel channel;
  private final Executor executor;

  ArcAsynchronousChannel(MountChannel channel, Executor executor) {
    this.channel = channel;
    this.executor = executor;
  }

  @Override
  public Future<Integer> read(ByteBuffer target, long position) {
    return submit(reading(target, position));
  }

  @Override
  public <A> void read(
      ByteBuffer target,
      long position,
      A attachment,
      CompletionHandler<Integer, ? super A> handler) {
    submit(reading(target, position), attachment, handler);
  }

  private Callable<Integer> reading(ByteBuffer target, long position) {
    MountChannel.requireNotNegative(position, "position");
    channel.requireReadAccess();
    if (target.isReadOnly()) {
      throw new IllegalArgumentException("Read-only buffer");
    }
    return () -> channel.read(target, position);
  }

  @Override
  public Future<Integer> write(ByteBuffer source, long position) {
    return submit(writing(source, position));
  }

  @Override
  public <A> void write(
      ByteBuffer source,
      long position,
      A attachment,
      CompletionHandler<Integer, ? super A> handler) {
    submit(writing(source, position), attachment, handler);
  }

  private Callable<Integer> writing(ByteBuffer source, long position) {
    Objects.requireNonNull(source);
    MountChannel.requireNotNegative(position, "position");
    channel.requireWriteAccess();
    return () -> channel.write(source, position);
  }

  @Override
  public Future<FileLock> lock(long position, long size, boolean shared) {
    CompletableFuture<FileLock> result = new CompletableFuture<>();
    Callable<FileLock> locking = locking(position, size, shared, result::isCancelled);
    executor.execute(
        () -> {
          try {
            FileLock lock = locking.call();
            if (!result.complete(lock)) {
              lock.release(); // The caller cancelled, so nobody else could.
            }
          } catch (Exception e) {
            result.completeExceptionally(e);
          }
        });
    return result;
  }

  @Override
  public <A> void lock(
      long position,
      long size,
      boolean shared,
      A attachment,
      CompletionHandler<FileLock, ? super A> handler) {
    Objects.requireNonNull(handler, "handler");
    submit(locking(position, size, shared, () -> false), attachment, handler);
  }

  /** Makes the first attempt at once, since an overlap must be thrown to the caller. */
  private Callable<FileLock> locking(
      long position, long size, boolean shared, BooleanSupplier cancelled) {
    try {
      FileLock lock = tryLock(position, size, shared);
      return lock != null
          ? () -> lock
          : () -> new ArcFileLock(this, channel.awaitLock(position, size, shared, cancelled));
    } catch (IOException e) {
      return () -> {
        throw e;
      };
    }
  }

  @Override
  public @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException {
    FileLock held = channel.tryLock(position, size, shared);
    return held == null ? null : new ArcFileLock(this, held);
  }

  private <V> Future<V> submit(Callable<V> operation) {
    FutureTask<V> task = new FutureTask<>(operation);
    executor.execute(task);
    return task;
  }

  private <V, A> void submit(
      Callable<V> operation, A attachment, CompletionHandler<V, ? super A> handler) {
    Objects.requireNonNull(handler, "handler");
    executor.execute(
        () -> {
          V result;
          try {
            result = operation.call();
          } catch (Exception e) {
            handler.failed(e, attachment);
            return;
          }
          handler.completed(result, attachment);
        });
  }

  @Override
  public long size() throws IOException {
    return channel.size();
  }

  @Override
  public AsynchronousFileChannel truncate(long size) throws IOException {
    channel.truncate(size);
    return this;
  }

  @Override
  public void force(boolean metadata) throws IOException {
    channel.force(metadata);
  }

  @Override
  public boolean isOpen() {
    return channel.isOpen();
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }
}
