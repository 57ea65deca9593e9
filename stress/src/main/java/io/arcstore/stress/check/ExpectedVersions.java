package io.arcstore.stress.check;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.concurrent.locks.ReentrantLock;

/**
 * The versions that each block or record may have. All start at 0.
 *
 * <p>A writer locks its items, {@linkplain #issue issues} their next versions, writes, and then
 * acknowledges or abandons them. So one item's versions are written in order. A reader takes no
 * lock: it notes the acknowledged version before it reads and the issued version afterwards. What
 * it saw must lie between the two, which are equal unless a write overlapped the read or failed.
 */
public final class ExpectedVersions {
  public static final int BYTES_PER_ITEM = 12;
  public static final int MAX_ITEMS = Integer.MAX_VALUE / BYTES_PER_ITEM;

  private static final int ACKNOWLEDGED = 0;
  private static final int ISSUED = 4;
  private static final int ABANDONED = 8;
  private static final int STRIPES = 4096;
  private static final VarHandle INT =
      MethodHandles.byteBufferViewVarHandle(int[].class, ByteOrder.nativeOrder());

  private final ByteBuffer versions;
  private final ReentrantLock[] locks = new ReentrantLock[STRIPES];

  private ExpectedVersions(ByteBuffer versions) {
    this.versions = versions;
    Arrays.setAll(locks, stripe -> new ReentrantLock());
  }

  public static ExpectedVersions inMemory(int items) {
    return new ExpectedVersions(ByteBuffer.allocateDirect(items * BYTES_PER_ITEM));
  }

  /**
   * Keeps the versions in a mapped file, which outlives a killed process. One process at a time may
   * write.
   */
  public static ExpectedVersions inFile(Path file, int items) throws IOException {
    try (FileChannel channel = FileChannel.open(file, CREATE, READ, WRITE)) {
      long bytes = (long) items * BYTES_PER_ITEM;
      return new ExpectedVersions(channel.map(FileChannel.MapMode.READ_WRITE, 0, bytes));
    }
  }

  /** Returns the oldest version that a read which starts now may see. */
  public int acknowledged(int item) {
    return get(item, ACKNOWLEDGED);
  }

  /** Returns the newest version that a read which has ended may have seen. */
  public int issued(int item) {
    return get(item, ISSUED);
  }

  /** Locks {@code count} neighbours against other writers, in an order that cannot deadlock. */
  public void lock(int first, int count) {
    int start = first % STRIPES;
    int end = start + Math.min(count, STRIPES);
    for (int stripe = 0; stripe < end - STRIPES; stripe++) {
      locks[stripe].lock();
    }
    for (int stripe = start; stripe < Math.min(end, STRIPES); stripe++) {
      locks[stripe].lock();
    }
  }

  public void unlock(int first, int count) {
    for (int i = 0; i < Math.min(count, STRIPES); i++) {
      locks[(first + i) % STRIPES].unlock();
    }
  }

  /** Returns the version that the lock's holder is about to write. */
  public int issue(int item) {
    int version = Math.incrementExact(issued(item));
    set(item, ISSUED, version);
    return version;
  }

  /** Notes that the write of the issued version has returned. */
  public void acknowledge(int item) {
    set(item, ACKNOWLEDGED, issued(item));
  }

  /** Notes that the write of the issued version failed or was killed: any part may have landed. */
  public void abandon(int item) {
    set(item, ABANDONED, issued(item));
  }

  /** Notes that recovery kept {@code version}, so that no read may go back before it. */
  public void markRecovered(int item, int version) {
    set(item, ACKNOWLEDGED, version);
  }

  /** Waits for a write under way, then returns whether one after {@code version} was abandoned. */
  boolean wasAbandonedAfter(int item, int version) {
    lock(item, 1);
    try {
      return get(item, ABANDONED) > version;
    } finally {
      unlock(item, 1);
    }
  }

  private int get(int item, int field) {
    return (int) INT.getVolatile(versions, item * BYTES_PER_ITEM + field);
  }

  private void set(int item, int field, int version) {
    INT.setVolatile(versions, item * BYTES_PER_ITEM + field, version);
  }
}
