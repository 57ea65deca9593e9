package io.arcstore.tier.internal;

import io.arcstore.tier.internal.Counters.Statistic;
import io.arcstore.tier.internal.Mapping.Copy;
import io.arcstore.tier.internal.format.Bytes;
import io.arcstore.tier.internal.format.Geometry;
import io.arcstore.vdev.internal.Device;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Reads and writes the slots, with no lock held across the I/O. Buffers hold whole blocks. */
final class BlockStore {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /**
   * On what terms blocks are stored.
   *
   * @param fileSize the length of the file once all the blocks are in it
   * @param urgent whether they may take the tier past {@code cache_target_full_ratio}
   * @param valid asked under the ledger's monitor, just before they become visible
   */
  record Terms(boolean dirty, long fileSize, boolean urgent, BooleanSupplier valid) {}

  private final Device device;
  private final Ledger ledger;
  private final Geometry geometry;
  private final int blockBytes;

  BlockStore(Device device, Ledger ledger) {
    this.device = device;
    this.ledger = ledger;
    geometry = ledger.geometry;
    blockBytes = geometry.blockBytes();
  }

  /**
   * Reads those blocks from {@code first} on that are resident into their places in {@code blocks}.
   * A clean one that is damaged leaves the tier.
   *
   * @return the copy that each was read from, or null where the origin has the block
   */
  @Nullable Copy[] fetch(TrackedFile file, long first, ByteBuffer blocks) throws IOException {
    @Nullable Copy[] copies = new Copy[blocks.capacity() / blockBytes];
    long freed;
    synchronized (ledger) {
      for (int i = 0; i < copies.length; i++) {
        copies[i] = ledger.mapping.copy(file, first + i);
      }
      freed = ledger.slots.freed();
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
  int store(TrackedFile file, long first, ByteBuffer blocks, Terms terms) {
    int count = blocks.capacity() / blockBytes;
    int stored = 0;
    while (stored < count) {
      int[] slots = allocate(count - stored);
      ByteBuffer part = slice(blocks, stored, stored + slots.length);
      int installed = install(file, first + stored, part, slots, terms, write(slots, part));
      stored += installed;
      if (installed == 0 || installed < slots.length) {
        break;
      }
    }
    return stored;
  }

  private int install(
      TrackedFile file, long first, ByteBuffer blocks, int[] slots, Terms terms, boolean written) {
    int[] checksums = new int[slots.length];
    for (int i = 0; i < slots.length; i++) {
      checksums[i] = Bytes.checksum(slice(blocks, i, i + 1));
    }
    synchronized (ledger) {
      int limit = terms.urgent ? ledger.residents.capacity() : ledger.fullBlocks();
      boolean going = written && file.users > 0 && terms.valid.getAsBoolean();
      int installed = 0;
      for (int i = 0; i < slots.length; i++) {
        var copy = new Copy(slots[i], ledger.nextVersion(), checksums[i], terms.dirty);
        long size = Math.min(terms.fileSize, (first + i + 1) * blockBytes);
        going = going && ledger.install(file, first + i, copy, size, limit);
        if (going) {
          installed++;
        } else {
          ledger.slots.giveBack(slots[i]);
        }
      }
      ledger.journal.write();
      return installed;
    }
  }

  private int[] allocate(int most) {
    int[] slots = take(most);
    if (slots.length == 0) {
      try {
        ledger.journal.seal();
      } catch (IOException e) {
        LOG.log(Level.DEBUG, "no slot is free on the failed tier_device", e);
      }
      slots = take(most);
    }
    return slots;
  }

  private int[] take(int most) {
    synchronized (ledger) {
      return ledger.slots.take(ledger.journal.hasFailed() ? 0 : most);
    }
  }

  private boolean write(int[] slots, ByteBuffer blocks) {
    try {
      for (int from = 0, to = 1; from < slots.length; from = to++) {
        while (to < slots.length && slots[to] == slots[to - 1] + 1) {
          to++;
        }
        device.write(slice(blocks, from, to), geometry.slotStart(slots[from]));
      }
      return true;
    } catch (IOException e) {
      ledger.journal.fail(e);
      return false;
    }
  }

  /** Tries again, until the block is read, has left the tier, or fails with nothing to blame. */
  private @Nullable Copy fetchAlone(TrackedFile file, long block, ByteBuffer target)
      throws IOException {
    while (true) {
      Copy copy;
      long freed;
      synchronized (ledger) {
        copy = ledger.mapping.copy(file, block);
        freed = ledger.slots.freed();
      }
      if (copy == null) {
        return null;
      }
      IOException failure = read(copy.slot(), target.duplicate());
      if (failure == null && isGood(file, block, copy, target, freed)) {
        return copy;
      }
      synchronized (ledger) {
        if (copy.equals(ledger.mapping.copy(file, block))) {
          condemn(file, block, failure);
        }
      }
    }
  }

  private void condemn(TrackedFile file, long block, @Nullable IOException failure)
      throws DamagedBlockException {
    ledger.counters.increment(failure == null ? Statistic.CKSUM_BAD : Statistic.IO_ERRORS);
    int entry = ledger.mapping.find(file, block);
    if (!ledger.residents.isDirty(entry)) {
      ledger.drop(entry);
      ledger.journal.write();
      return;
    }
    long from = block * blockBytes;
    var damage =
        new DamagedBlockException(file.name, from, Math.min(from + blockBytes, file.size), failure);
    if (!ledger.damaged.get(entry)) {
      ledger.damaged.set(entry);
      LOG.log(Level.ERROR, damage.getMessage());
    }
    throw damage;
  }

  /** Returns whether the bytes are the copy's: intact, and not from a slot that was used again. */
  private boolean isGood(TrackedFile file, long block, Copy copy, ByteBuffer bytes, long freed) {
    if (Bytes.checksum(bytes) != copy.checksum()) {
      return false;
    }
    synchronized (ledger) {
      if (ledger.slots.freed() == freed) {
        return true;
      }
      Copy now = ledger.mapping.copy(file, block);
      return now != null && now.version() == copy.version();
    }
  }

  /** Returns the failure, if any. */
  private @Nullable IOException read(int slot, ByteBuffer target) {
    try {
      device.read(target, geometry.slotStart(slot));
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
