package io.arcstore.tier.internal.state;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.tier.internal.state.BlockMap.Copy;
import io.arcstore.tier.internal.state.Counters.Statistic;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.format.Checksums;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The blocks stored since the device's last good fsync. A failed fsync may have dropped any of
 * them, and no later one would say so. Each is then read, checked and written again. One that is
 * lost gives way to the version that it replaced, whose slot cannot have been reused yet.
 */
final class UnsyncedBlocks {
  /** A dirty copy that was replaced, and its place among the retired slots. */
  record Replaced(Copy copy, long place) {}

  private final TierState state;
  private final Device device;

  /** By key, the first dirty copy that was replaced before the running or failed fsync began. */
  @GuardedBy("state")
  private Map<Long, Replaced> earlier = new HashMap<>();

  /** The same since then. */
  @GuardedBy("state")
  private Map<Long, Replaced> later = new HashMap<>();

  /** Blocks up to this version are on the device's disk. */
  private volatile long syncedVersion;

  UnsyncedBlocks(TierState state, Device device, long syncedVersion) {
    this.state = state;
    this.device = device;
    this.syncedVersion = syncedVersion;
  }

  void replaced(long key, Replaced old) {
    synchronized (state) {
      later.putIfAbsent(key, old);
    }
  }

  /** Notes that a block no longer needs its older versions: the origin has it, or it is gone. */
  void forget(long key) {
    synchronized (state) {
      earlier.remove(key);
      later.remove(key);
    }
  }

  void syncStarts() {
    synchronized (state) {
      if (earlier.isEmpty()) {
        earlier = later;
      } else {
        later.forEach(earlier::putIfAbsent);
      }
      later = new HashMap<>();
    }
  }

  /** Notes that the fsync has succeeded, which began when {@code version} was the newest. */
  void synced(long version) {
    synchronized (state) {
      earlier = new HashMap<>();
      syncedVersion = version;
    }
  }

  /**
   * Checks each unsynced block after a failed fsync. No block is stored meanwhile.
   *
   * @param cause that failure
   * @param deviceWorks whether the device has just taken a write and an fsync. If not, nothing is
   *     written, and a block that cannot be read is not given up.
   */
  void repair(IOException cause, boolean deviceWorks) throws IOException {
    var entries = IntStream.builder();
    state.inSteps(
        state.residents.capacity(),
        entry -> {
          if (unsyncedCopy((int) entry) != null) {
            entries.add((int) entry);
          }
          return true;
        });
    ByteBuffer block = ByteBuffer.allocate(state.layout.blockBytes());
    IOException refusal = null;
    for (int entry : entries.build().toArray()) {
      for (Copy copy = unsyncedCopy(entry); copy != null; copy = unsyncedCopy(entry)) {
        if (isLost(copy, block, deviceWorks)) {
          rollBack(entry, copy, cause);
          continue;
        }
        try {
          if (deviceWorks && refusal == null) {
            device.write(block.clear(), state.layout.slotStart(copy.slot()));
          }
        } catch (IOException e) {
          refusal = e; // the others are still checked, so that what is left can be flushed
        }
        break;
      }
    }
    if (refusal != null) {
      throw refusal;
    }
  }

  private @Nullable Copy unsyncedCopy(int entry) {
    synchronized (state) {
      Copy copy = state.residents.isUsed(entry) ? state.map.copy(entry) : null;
      return copy != null && copy.version() > syncedVersion ? copy : null;
    }
  }

  /** Reads a copy into {@code block}, and a second time before it gives it up. */
  private boolean isLost(Copy copy, ByteBuffer block, boolean deviceWorks) {
    boolean lost = true;
    for (int reading = 0; lost && reading < 2; reading++) {
      try {
        device.read(block.clear(), state.layout.slotStart(copy.slot()));
        lost = Checksums.crc32c(block.clear()) != copy.checksum();
      } catch (IOException unreadable) {
        state.counters.increment(Statistic.IO_ERRORS);
        lost = deviceWorks;
      }
    }
    return lost;
  }

  private void rollBack(int entry, Copy lost, IOException cause) {
    synchronized (state) {
      if (!lost.equals(unsyncedCopy(entry))) {
        return;
      }
      long key = state.residents.key(entry);
      Replaced old = earlier.containsKey(key) ? earlier.remove(key) : later.remove(key);
      state.rollBack(entry, old, cause);
    }
  }
}
