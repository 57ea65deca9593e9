package io.arcstore.arc.internal.memory;

import java.io.IOException;
import java.lang.invoke.VarHandle;

/**
 * An index from 64-bit keys to entries that live elsewhere and lend it one link each. It is
 * Litwin's linear hashing: the table grows and shrinks by one bucket at a time, so it never pauses
 * to rehash and never needs room for two tables.
 *
 * <p>One thread at a time changes it. Others may walk a chain from {@link #head} meanwhile: they
 * can miss an entry that is there, and must check any that they find.
 */
public final class HashChains implements AutoCloseable {
  /** No entry. */
  public static final int NIL = 0;

  private static final int MIN_BUCKETS = 1024;
  private static final int GROUP_BITS = 9;

  private final Region table = new Region();

  /** Apart from the table, so that what a hit waits for first takes half the cache lines. */
  private final Region hints = new Region();

  private final Entries entries;
  private final double bucketsPerEntry;
  private final boolean hinted;
  private volatile int buckets = MIN_BUCKETS;
  private int size;
  private int peakSize;

  /** The entries, by their positive ids. */
  public interface Entries {
    long key(int id);

    int chainNext(int id);

    void setChainNext(int id, int next);
  }

  /**
   * Creates an empty index.
   *
   * @param hinted whether each bucket also holds four bytes of the owner's: see {@link #setHint}
   */
  public HashChains(Entries entries, double bucketsPerEntry, boolean hinted) throws IOException {
    this.hinted = hinted;
    this.entries = entries;
    this.bucketsPerEntry = bucketsPerEntry;
    reserve(0);
  }

  public int bucketOf(long key) {
    return bucket(key, buckets);
  }

  /** Returns the first entry of a bucket's chain. */
  public int head(int bucket) {
    int id = table.getInt(offset(bucket));
    VarHandle.acquireFence();
    return id;
  }

  /** Only for a hinted index. */
  public int hint(int bucket) {
    return hints.getInt(offset(bucket));
  }

  /** Leaves a guess in a key's bucket. It is not kept true as keys come, go and are rehashed. */
  public void setHint(long key, int hint) {
    int bucket = bucketOf(key);
    if (hint(bucket) != hint) {
      hints.putInt(offset(bucket), hint);
    }
  }

  /** Returns the entry with this key, or {@link #NIL}. Only for the changing thread. */
  public int find(long key) {
    int id = table.getInt(offset(bucket(key, buckets)));
    while (id != NIL && entries.key(id) != key) {
      id = entries.chainNext(id);
    }
    return id;
  }

  /** Gets the buckets for {@code count} more entries, without which chains grow longer. */
  public void reserve(int count) throws IOException {
    long bytes = offset(bucketsFor((long) size + count));
    hints.growTo(hinted ? bytes : 0); // first, as the table's size says which buckets may be used
    table.growTo(bytes);
  }

  /** Returns what {@link #reserve} would add to {@link #residentBytes}. */
  public long growthFor(int count) {
    long bytes = offset(bucketsFor((long) size + count));
    return table.growthTo(bytes) + (hinted ? hints.growthTo(bytes) : 0);
  }

  /** Adds an entry whose key is not there yet. It takes no memory. */
  public void add(int id) {
    push(bucket(entries.key(id), buckets), id);
    peakSize = Math.max(peakSize, ++size);
    while (buckets < bucketsFor(size) && offset(buckets) < table.usableBytes()) {
      split();
    }
  }

  public void remove(int id) {
    relink(id, entries.chainNext(id));
    size--;
    for (int step = 0; step < 8 && isOversized(); step++) {
      merge();
    }
  }

  /** Puts {@code replacement}, which has the same key, in the place of {@code id}. */
  public void replace(int id, int replacement) {
    entries.setChainNext(replacement, entries.chainNext(id));
    relink(id, replacement);
  }

  public int size() {
    return size;
  }

  public int peakSize() {
    return peakSize;
  }

  public long residentBytes() {
    return table.residentBytes() + hints.residentBytes();
  }

  /** Returns how much {@link #releaseSurplus} would give back. */
  public long surplusBytes() {
    return table.surplusPast(offset(buckets)) + hints.surplusPast(offset(buckets));
  }

  /** Gives back the memory of merged buckets. No walk that began before this may be under way. */
  public void releaseSurplus() {
    table.shrinkTo(offset(buckets));
    hints.shrinkTo(offset(buckets));
  }

  @Override
  public void close() {
    table.close();
    hints.close();
  }

  private boolean isOversized() {
    return buckets > bucketsFor(size + size / 4L);
  }

  private int bucketsFor(long count) {
    return (int) Math.min(1 << 30, Math.max(MIN_BUCKETS, (long) (count * bucketsPerEntry)));
  }

  /**
   * Adjacent keys, such as a file's blocks, get adjacent buckets, and so share cache lines. Their
   * groups are spread almost perfectly by the top bits of a golden-ratio product, reversed because
   * linear hashing consumes bits from the bottom. Each group is rotated, or a stride would collide.
   */
  private static int bucket(long key, int buckets) {
    int spread = (int) (((key >>> GROUP_BITS) * 0x9E3779B97F4A7C15L) >>> 32);
    int rotation = (spread * 0x2C1B3C6D) >>> (Integer.SIZE - GROUP_BITS);
    int place = ((int) key + rotation) & ((1 << GROUP_BITS) - 1);
    int hash = Integer.reverse(spread) << GROUP_BITS | place;
    int half = Integer.highestOneBit(buckets);
    int bucket = hash & (2 * half - 1);
    return bucket
        - (half & ((buckets - 1 - bucket) >> 31)); // not split yet: a coin toss, so no branch
  }

  private static long offset(int bucket) {
    return (long) bucket * Integer.BYTES;
  }

  private void push(int bucket, int id) {
    entries.setChainNext(id, table.getInt(offset(bucket)));
    VarHandle.releaseFence();
    table.putInt(offset(bucket), id);
  }

  private void relink(int id, int replacement) {
    long head = offset(bucket(entries.key(id), buckets));
    int before = table.getInt(head);
    VarHandle.releaseFence();
    if (before == id) {
      table.putInt(head, replacement);
      return;
    }
    while (entries.chainNext(before) != id) {
      before = entries.chainNext(before);
    }
    entries.setChainNext(before, replacement);
  }

  private void split() {
    int added = buckets;
    table.putInt(offset(added), NIL);
    redistribute(added - Integer.highestOneBit(added), added + 1);
  }

  private void merge() {
    redistribute(buckets - 1, buckets - 1);
  }

  private void redistribute(int bucket, int newBuckets) {
    int id = table.getInt(offset(bucket));
    table.putInt(offset(bucket), NIL);
    while (id != NIL) {
      int next = entries.chainNext(id);
      push(bucket(entries.key(id), newBuckets), id);
      id = next;
    }
    buckets = newBuckets;
  }
}
