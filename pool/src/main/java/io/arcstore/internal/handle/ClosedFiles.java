package io.arcstore.internal.handle;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.arc.internal.Arc;
import io.arcstore.internal.file.CachedFile;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Tunables;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The closed files whose blocks may be cached, from the one that was closed longest ago. Their
 * records are on the ARC's bill. They may always take 1/32 of it, and more while it has free room.
 */
final class ClosedFiles {
  /** What a closed file takes on the heap. */
  private static final int FILE_BYTES = 896;

  private final Arc arc;
  private final LiveSettings settings;

  @GuardedBy("this")
  private final Map<CachedFile, String> names = new LinkedHashMap<>();

  @GuardedBy("this")
  private final Map<String, CachedFile> byName = new HashMap<>();

  ClosedFiles(Arc arc, LiveSettings settings) {
    this.arc = arc;
    this.settings = settings;
  }

  /** Adds a file that is not here, or returns false if pins leave no room for it. */
  boolean tryAdd(CachedFile file) {
    if (!arc.tryCharge(FILE_BYTES)) {
      return false;
    }
    synchronized (this) {
      names.put(file, file.name());
      byName.put(file.name(), file);
    }
    return true;
  }

  void remove(CachedFile file) {
    String name;
    synchronized (this) {
      name = names.remove(file);
      byName.remove(name, file);
    }
    if (name != null) {
      arc.uncharge(FILE_BYTES);
    }
  }

  /** Returns the file that was last closed under a name. */
  synchronized @Nullable CachedFile named(String name) {
    return byName.get(name);
  }

  /** Returns the file that has to go next, or null if there is room for all. */
  @Nullable CachedFile surplus() {
    if (bytes() <= limit()) {
      return null;
    }
    synchronized (this) {
      return names.isEmpty() ? null : names.keySet().iterator().next();
    }
  }

  synchronized long bytes() {
    return (long) names.size() * FILE_BYTES;
  }

  long limit() {
    long arcMax = settings.current().get(Tunables.ZFS_ARC_MAX);
    // A full ARC has up to a block's worth free, so that much does not count.
    long free = arc.freeBytes() - Math.min(Arc.MAX_BLOCK, arcMax / 16);
    long wanted = Math.max(arcMax / 32, Math.min(bytes() + free, arcMax / 2));
    return Math.min(wanted, Runtime.getRuntime().maxMemory() / 16);
  }
}
