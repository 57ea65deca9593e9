package io.arcstore.tier.internal.state;

import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tier.internal.state.BlockMap.Copy;
import io.arcstore.tier.internal.state.Counters.Statistic;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.format.Checksums;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Reads and writes the slots, with no lock held across the I/O. Buffers hold whole blocks. */
public final class BlockStore {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /**
   * How blocks are to be stored.
   *
   * @param fileSize the length of the file once all the blocks are in it
   * @param urgent whether they may take the tier past {@code cache_target_full_ratio}
   * @param valid asked under the state lock, just before they become visible
   */
  public record Conditions(boolean dirty, long fileSize, boolean urgent, BooleanSupplier valid) {}

  private final Device device;
  private final TierState state;
  private final TierLayout layout;
  private final int blockBytes;

  public BlockStore(Device device, TierState state) {
    this.device = device;
    this.state = state;
    layout = state.layout;
    blockBytes = layout.blockBytes();
  }

  /**
   * Reads those blocks from {@code first} on that are resident into their places in {@code blocks}.
   * A clean one that is damaged leaves the tier.
   *
   * @return the copy that each was read from, or null where the origin has the block
   */
  public @Nullable Copy[] fetch(TrackedFile file, long first, ByteBuffer blocks)
      throws IOException {
    @Nullable Copy[] copies = new Copy[blocks.capacity() / blockBytes];
    long freed;
    synchronized (state) {
      for (int i = 0; i < copies.length; i++) {
        copies[i] = state.map.copy(file, first + i);
      }
      freed = state.slots.freed();
    }
    for (int from = 0, to; from < copies.length; from = to) {
      Copy head = copies[from];
      to = from + 1;
      if (head == null) {
        continue;
      }
      while (to < copies.length && isAt(copies[to], head.slot() + to - from)) {
        to++;
      }
      boolean read = read(head.slot(), slice(blocks, from, to)) == null;
      for (int i = from; i < to; i++) {
        Copy copy = copies[i];
        ByteBuffer block = slice(blocks, i, i + 1);
        if (copy == null || !read || !isGood(file, first + i, copy, block, freed)) {
          copies[i] = fetchAlone(file, first + i, block);
        }
      }
    }
    return copies;
  }

  /**
   * Writes blocks to new slots and makes them the file's from {@code first} on.
   *
   * @return how many it stored, from the front: fewer if there is no room or the device fails
   */
  public int store(TrackedFile file, long first, ByteBuffer blocks, Conditions conditions) {
    int count = blocks.capacity() / blockBytes;
    int stored = 0;
    while (stored < count) {
      int[] slots = allocate(count - stored);
      long failures = state.journal.failures();
      ByteBuffer part = slice(blocks, stored, stored + slots.length);
      boolean written = write(slots, part);
      BooleanSupplier intact = () -> written && state.journal.failures() == failures;
      int installed = install(file, first + stored, part, slots, conditions, intact);
      state.journal.write();
      stored += installed;
      if (installed == 0 || installed < slots.length) {
        break;
      }
    }
    return stored;
  }

  private int install(
      TrackedFile file,
      long first,
      ByteBuffer blocks,
      int[] slots,
      Conditions conditions,
      BooleanSupplier intact) {
    int[] checksums = new int[slots.length];
    for (int i = 0; i < slots.length; i++) {
      checksums[i] = Checksums.crc32c(slice(blocks, i, i + 1));
    }
    synchronized (state) {
      int limit = conditions.urgent ? state.residents.capacity() : state.fullBlocks();
      boolean going =
          intact.getAsBoolean()
              && !state.journal.hasFailed()
              && file.users > 0
              && conditions.valid.getAsBoolean();
      int installed = 0;
      for (int i = 0; i < slots.length; i++) {
        var copy = new Copy(slots[i], state.nextVersion(), checksums[i], conditions.dirty);
        long size = Math.min(conditions.fileSize, (first + i + 1) * blockBytes);
        going = going && state.install(file, first + i, copy, size, limit);
        if (going) {
          installed++;
        } else {
          state.slots.giveBack(slots[i]);
        }
      }
      return installed;
    }
  }

  private int[] allocate(int most) {
    int[] slots = take(most);
    if (slots.length == 0) {
      try {
        state.journal.freeRetiredSlots();
      } catch (IOException e) {
        LOG.log(Level.DEBUG, "no slot is free on the failed tier_device", e);
      }
      slots = take(most);
    }
    return slots;
  }

  private int[] take(int most) {
    synchronized (state) {
      return state.slots.take(state.journal.hasFailed() ? 0 : most);
    }
  }

  private boolean write(int[] slots, ByteBuffer blocks) {
    try {
      for (int from = 0, to = 1; from < slots.length; from = to++) {
        while (to < slots.length && slots[to] == slots[to - 1] + 1) {
          to++;
        }
        device.write(slice(blocks, from, to), layout.slotStart(slots[from]));
      }
      return true;
    } catch (IOException e) {
      state.journal.fail(e);
      return false;
    }
  }

  /**
   * Tries again, until the block is read, has left the tier, or fails though it has not changed.
   */
  private @Nullable Copy fetchAlone(TrackedFile file, long block, ByteBuffer target)
      throws IOException {
    while (true) {
      Copy copy;
      long freed;
      synchronized (state) {
        copy = state.map.copy(file, block);
        freed = state.slots.freed();
      }
      if (copy == null) {
        return null;
      }
      IOException failure = read(copy.slot(), target.duplicate());
      if (failure == null && isGood(file, block, copy, target, freed)) {
        return copy;
      }
      handleBadBlock(file, block, copy, failure);
    }
  }

  /** Drops a bad copy that is clean, and throws for a dirty one, unless it has been replaced. */
  private void handleBadBlock(
      TrackedFile file, long block, Copy copy, @Nullable IOException failure)
      throws DamagedBlockException {
    boolean isNews;
    synchronized (state) {
      if (!copy.equals(state.map.copy(file, block))) {
        return;
      }
      state.counters.increment(failure == null ? Statistic.CKSUM_BAD : Statistic.IO_ERRORS);
      int entry = state.map.find(file, block);
      if (!copy.dirty()) {
        state.drop(entry);
        return;
      }
      isNews = state.damaged.add(entry);
    }
    long from = block * blockBytes;
    var damage =
        new DamagedBlockException(file.name, from, Math.min(from + blockBytes, file.size), failure);
    if (isNews) {
      LOG.log(Level.ERROR, damage.getMessage());
    }
    throw damage;
  }

  /** Returns whether the bytes are the copy's: intact, and not from a slot that was used again. */
  private boolean isGood(TrackedFile file, long block, Copy copy, ByteBuffer bytes, long freed) {
    if (Checksums.crc32c(bytes) != copy.checksum()) {
      return false;
    }
    synchronized (state) {
      if (state.slots.freed() == freed) {
        return true;
      }
      Copy now = state.map.copy(file, block);
      return now != null && now.version() == copy.version();
    }
  }

  /** Returns the failure, if any. */
  private @Nullable IOException read(int slot, ByteBuffer target) {
    try {
      device.read(target, layout.slotStart(slot));
      return target.hasRemaining() ? new IOException("tier_device has been cut short") : null;
    } catch (IOException e) {
      return e;
    }
  }

  private static boolean isAt(@Nullable Copy copy, int slot) {
    return copy != null && copy.slot() == slot;
  }

  private ByteBuffer slice(ByteBuffer blocks, int from, int to) {
    return blocks.slice(from * blockBytes, (to - from) * blockBytes);
  }
}
