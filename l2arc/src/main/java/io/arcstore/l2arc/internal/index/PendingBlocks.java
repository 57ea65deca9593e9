package io.arcstore.l2arc.internal.index;

import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The blocks on their way to a device. A block is announced here before its bytes are fetched, and
 * stays until it is indexed, so that a write to it can always cancel it. The caller holds the index
 * lock.
 */
public final class PendingBlocks {
  private final Map<Long, Pending> announced = new HashMap<>();

  /** A block that was announced. */
  public static final class Pending {
    public final L2File file;
    public final long block;
    private boolean cancelled;

    private Pending(L2File file, long block) {
      this.file = file;
      this.block = block;
    }

    public boolean isCancelled() {
      return cancelled;
    }
  }

  /** Announces a block, or returns null if another thread has done so. */
  public @Nullable Pending announce(L2File file, long block) {
    var pending = new Pending(file, block);
    return announced.putIfAbsent(file.key(block), pending) == null ? pending : null;
  }

  public void withdraw(Pending pending) {
    announced.remove(pending.file.key(pending.block), pending);
  }

  /** Keeps blocks that are being changed out of the index. */
  public void cancel(L2File file, long first, long last) {
    if (last - first < announced.size()) {
      for (long block = first; block <= last; block++) {
        Pending pending = announced.remove(file.key(block));
        if (pending != null) {
          pending.cancelled = true;
        }
      }
    } else if (!announced.isEmpty()) {
      for (Pending pending : announced.values()) {
        pending.cancelled |=
            pending.file.equals(file) && pending.block >= first && pending.block <= last;
      }
      announced.values().removeIf(Pending::isCancelled);
    }
  }
}
