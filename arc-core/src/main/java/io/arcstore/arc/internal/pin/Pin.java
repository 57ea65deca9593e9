package io.arcstore.arc.internal.pin;

import io.arcstore.arc.PinnedBlock;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.util.Objects;

/** One count on a header's pins, and the checked view of the memory that it holds in place. */
public final class Pin implements PinnedBlock {
  private static final VarHandle RELEASED;

  static {
    try {
      RELEASED = MethodHandles.lookup().findVarHandle(Pin.class, "released", boolean.class);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }

  private final Pins pins;
  private final int id;
  private final ByteBuffer memory;
  private final int offset;
  private final int length;
  private final boolean firstUse;
  private volatile boolean released;

  Pin(Pins pins, int id, ByteBuffer memory, int offset, int length, boolean firstUse) {
    this.pins = pins;
    this.id = id;
    this.memory = memory;
    this.offset = offset;
    this.length = length;
    this.firstUse = firstUse;
  }

  /** Returns whether this pin was the first use of a prefetched block. */
  public boolean isFirstUse() {
    return firstUse;
  }

  @Override
  public int length() {
    locate(0, 0);
    return length;
  }

  @Override
  public byte getByte(int index) {
    return memory.get(locate(index, Byte.BYTES));
  }

  @Override
  public int getInt(int index) {
    return memory.getInt(locate(index, Integer.BYTES));
  }

  @Override
  public long getLong(int index) {
    return memory.getLong(locate(index, Long.BYTES));
  }

  @Override
  public void getBytes(int index, byte[] target, int targetOffset, int count) {
    memory.get(locate(index, count), target, targetOffset, count);
  }

  @Override
  public ByteBuffer buffer() {
    return writableBuffer().asReadOnlyBuffer();
  }

  /** Only for a block that nobody else can see. */
  ByteBuffer writableBuffer() {
    return memory.slice(locate(0, 0), length);
  }

  @Override
  public void close() {
    if (!RELEASED.compareAndSet(this, false, true)) {
      throw new IllegalStateException("this block was released already");
    }
    pins.release(this, id);
  }

  private int locate(int index, int count) {
    if (released) {
      throw new IllegalStateException("this block was released");
    }
    return offset + Objects.checkFromIndexSize(index, count, length);
  }
}
