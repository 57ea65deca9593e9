package io.arcstore.chronicle;

import java.nio.Buffer;
import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;
import net.openhft.chronicle.bytes.Bytes;
import net.openhft.chronicle.bytes.BytesStore;
import net.openhft.chronicle.bytes.VanillaBytes;
import net.openhft.chronicle.bytes.internal.NativeBytesStore;
import net.openhft.chronicle.core.Jvm;
import net.openhft.chronicle.core.OS;

/**
 * A block's memory as Chronicle sees it. Chronicle works on bare addresses, so it knows neither
 * that a buffer is read-only nor that its memory has moved on; the checks here tell it.
 */
final class BlockBytes extends VanillaBytes<Void> {
  private static final long ADDRESS_FIELD = Jvm.fieldOffset(Buffer.class, "address");

  private final boolean writable;

  private BlockBytes(BytesStore<?, Void> store, boolean writable) {
    super(store, writable ? 0 : store.capacity(), store.capacity());
    this.writable = writable;
    store.release(INIT);
  }

  static BlockBytes forRead(ByteBuffer block, Runnable release) {
    return new BlockBytes(store(block, release), false);
  }

  static BlockBytes forWrite(ByteBuffer block, Runnable release) {
    return new BlockBytes(store(block, release), true);
  }

  /**
   * {@link Jvm#address} refuses foreign memory, which could be freed under the caller. Here the pin
   * prevents that.
   */
  static long addressOf(ByteBuffer block) {
    if (!block.isDirect()) {
      throw new IllegalArgumentException("the block is on the heap, so it is not arcstore's");
    }
    return OS.memory().readLong(block, ADDRESS_FIELD);
  }

  /** The store runs {@code release} when its last view lets go. */
  private static BytesStore<?, Void> store(ByteBuffer block, Runnable release) {
    long address = addressOf(block) + block.position();
    return new NativeBytesStore<Void>(address, block.remaining(), release, false) {
      @Override
      protected boolean canReleaseInBackground() {
        return false;
      }
    };
  }

  void requireSoleOwner() {
    throwExceptionIfReleased();
    if (refCount() > 1 || bytesStore.refCount() > 1) {
      throw new IllegalStateException("release every other view of the block before the commit");
    }
  }

  @Override
  public boolean readWrite() {
    return writable;
  }

  @Override
  protected void readCheckOffset(long offset, long adding, boolean given) {
    throwExceptionIfReleased();
    super.readCheckOffset(offset, adding, given);
  }

  @Override
  protected void writeCheckOffset(long offset, long adding) {
    checkWritable();
    super.writeCheckOffset(offset, adding);
  }

  @Override
  protected long prewriteOffsetPositionMoved(long subtracting) {
    checkWritable();
    return super.prewriteOffsetPositionMoved(subtracting);
  }

  @Override
  public void ensureCapacity(long capacity) {
    checkWritable();
    super.ensureCapacity(capacity);
  }

  @Override
  public long addressForWrite(long offset) {
    checkWritable();
    return super.addressForWrite(offset);
  }

  @Override
  public long addressForWritePosition() {
    checkWritable();
    return super.addressForWritePosition();
  }

  @Override
  public Bytes<Void> compact() {
    checkWritable();
    return super.compact();
  }

  @Override
  public Bytes<Void> zeroOut(long start, long end) {
    checkWritable();
    return super.zeroOut(start, end);
  }

  @Override
  public long appendAndReturnLength(
      long position, boolean negative, long mantissa, int exponent, boolean appendZero) {
    checkWritable();
    return super.appendAndReturnLength(position, negative, mantissa, exponent, appendZero);
  }

  private void checkWritable() {
    throwExceptionIfReleased();
    if (!writable) {
      throw new ReadOnlyBufferException();
    }
  }
}
