package io.arcstore.nio.internal;

import io.arcstore.PoolFile;
import java.io.IOException;
import java.nio.channels.FileLock;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Knows which files are locked through a mount, so that nothing opens them behind the pool. */
final class LockTable {
  private final Map<Object, List<FileLock>> locksByFile = new HashMap<>();

  /** Something that opens and closes a descriptor of its own. */
  interface Reopening {
    void run() throws IOException;
  }

  /** Returns what stands for a file under all of its names, as far as the origin can tell. */
  static Object keyOf(Location location, @Nullable BasicFileAttributes attributes) {
    if (attributes == null) {
      return new Object(); // It has no name left by which to open it.
    }
    Object key = attributes.fileKey();
    return key == null ? location.name() : key;
  }

  synchronized @Nullable FileLock tryLock(
      PoolFile file, Object key, long position, long size, boolean shared) throws IOException {
    forgetReleased(key);
    FileLock lock = file.tryLock(position, size, shared);
    if (lock != null) {
      locksByFile.computeIfAbsent(key, unused -> new ArrayList<>()).add(lock);
    }
    return lock;
  }

  /** Runs {@code action} and returns true, unless the file is locked. */
  synchronized boolean runUnlessLocked(Object key, Reopening action) throws IOException {
    forgetReleased(key);
    if (locksByFile.containsKey(key)) {
      return false;
    }
    action.run();
    return true;
  }

  synchronized void forgetReleased(Object key) {
    List<FileLock> locks = locksByFile.get(key);
    if (locks != null && locks.removeIf(lock -> !lock.isValid()) && locks.isEmpty()) {
      locksByFile.remove(key);
    }
  }
}
