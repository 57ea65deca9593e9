package io.arcstore.tier.internal.state;

import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tier.internal.policy.Residents;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/** Which block of which file is in which slot: what the journal describes, in memory. */
@SuppressWarnings("NonAtomicVolatileUpdate") // callers hold the state lock
public final class BlockMap {
  /** Where one version of a block lies. */
  public record Copy(int slot, long version, int checksum, boolean dirty) {}

  public final TrackedFiles files = new TrackedFiles();
  public final Residents residents;

  /** The dirty blocks, in origin order. */
  public final KeySet dirtyKeys = new KeySet();

  private final int[] slots;
  private final long[] versions;
  private final int[] checksums;

  BlockMap(TierLayout layout) {
    int capacity = layout.capacity();
    residents = new Residents(capacity);
    slots = new int[capacity];
    versions = new long[capacity];
    checksums = new int[capacity];
  }

  /** Returns a block's entry, or {@link Residents#NONE}. */
  public int find(TrackedFile file, long block) {
    return block < file.blockLimit ? residents.find(file.key(block)) : Residents.NONE;
  }

  public TrackedFile ownerOf(int entry) {
    return files.ownerOf(residents.key(entry));
  }

  public Copy copy(int entry) {
    return new Copy(slots[entry], versions[entry], checksums[entry], residents.isDirty(entry));
  }

  public @Nullable Copy copy(TrackedFile file, long block) {
    int entry = find(file, block);
    return entry == Residents.NONE ? null : copy(entry);
  }

  public boolean isDirty(TrackedFile file, long block) {
    int entry = find(file, block);
    return entry != Residents.NONE && residents.isDirty(entry);
  }

  /**
   * Returns the entries of a file's blocks from {@code first} up to {@code end}. Once the tier is
   * open, this is only for short ranges.
   */
  public int[] entriesOf(TrackedFile file, long first, long end) {
    long from = file.key(first);
    long to = file.key(file.blocks == 0 ? 0 : Math.min(end, file.blockLimit));
    if (to - from <= residents.size()) {
      return LongStream.range(from, to)
          .mapToInt(residents::find)
          .filter(entry -> entry != Residents.NONE)
          .toArray();
    }
    return residents
        .entries()
        .filter(entry -> residents.key(entry) >= from && residents.key(entry) < to)
        .toArray();
  }

  /** Returns the first {@code most} dirty blocks of a file from {@code first} up to {@code end}. */
  public long[] dirtyBlocks(TrackedFile file, long first, long end, int most) {
    return LongStream.iterate(
            dirtyKeys.ceiling(file.key(first)),
            key -> key < file.key(end),
            key -> dirtyKeys.ceiling(key + 1))
        .limit(most)
        .map(TrackedFile::blockOf)
        .toArray();
  }

  /** Makes {@code copy} the current one of a block, and returns its entry. There must be room. */
  public int put(TrackedFile file, long block, Copy copy) {
    int entry = find(file, block);
    if (entry == Residents.NONE) {
      entry = residents.add(file.key(block));
      file.blocks++;
      file.blockLimit = Math.max(file.blockLimit, block + 1);
    }
    slots[entry] = copy.slot;
    versions[entry] = copy.version;
    checksums[entry] = copy.checksum;
    setDirty(entry, copy.dirty);
    return entry;
  }

  void setDirty(int entry, boolean dirty) {
    if (residents.setDirty(entry, dirty)) {
      ownerOf(entry).dirtyBlocks += dirty ? 1 : -1;
      if (dirty) {
        dirtyKeys.add(residents.key(entry));
      } else {
        dirtyKeys.remove(residents.key(entry));
      }
    }
    if (!dirty) {
      TrackedFile file = ownerOf(entry);
      long block = TrackedFile.blockOf(residents.key(entry));
      boolean alone = file.blocks - file.dirtyBlocks == 1;
      file.cleanFrom = alone ? block : Math.min(file.cleanFrom, block);
      file.cleanLimit = alone ? block + 1 : Math.max(file.cleanLimit, block + 1);
    }
  }

  public void remove(int entry) {
    TrackedFile file = ownerOf(entry);
    setDirty(entry, false);
    file.blocks--;
    file.originVersion = Math.max(file.originVersion, versions[entry]);
    residents.remove(entry);
  }

  /** Removes a file and its blocks. */
  public void remove(TrackedFile file) {
    for (int entry : entriesOf(file, 0, TrackedFile.BLOCKS)) {
      remove(entry);
    }
    files.remove(file);
  }
}
