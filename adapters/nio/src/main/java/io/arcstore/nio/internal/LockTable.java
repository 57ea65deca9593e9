package io.arcstore.nio.internal;

import io.arcstore.PoolFile;
import java.io.IOException;
import java.nio.channels.FileLock;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The files that are locked through a mount. POSIX releases a process's locks on a file when any of
 * its descriptors is closed, so the mount must not let the JDK open such a file.
 */
final class LockTable {
  private static final int STRIPES = 64;

  /** Held over system calls, so they are striped by file and are not monitors. */
  private final List<ReentrantLock> stripes =
      Stream.generate(ReentrantLock::new).limit(STRIPES).toList();

  /** Each entry is guarded by its key's stripe. */
  private final Map<Object, List<FileLock>> locksByFile = new ConcurrentHashMap<>();

  /** Returns what stands for a file under all of its names, as far as the origin can tell. */
  static Object keyOf(MountLocation location, @Nullable BasicFileAttributes attributes) {
    if (attributes == null) {
      return new Object(); // It has no name left by which to open it.
    }
    Object key = attributes.fileKey();
    return key == null ? location.name() : key;
  }

  @Nullable FileLock tryLock(PoolFile file, Object key, long position, long size, boolean shared)
      throws IOException {
    ReentrantLock stripe = stripeOf(key);
    stripe.lock();
    try {
      forgetReleased(key);
      FileLock lock = file.tryLock(position, size, shared);
      if (lock != null) {
        locksByFile.computeIfAbsent(key, unused -> new ArrayList<>()).add(lock);
      }
      return lock;
    } finally {
      stripe.unlock();
    }
  }

  /** Runs an action that opens the file, and returns true, unless the file is locked. */
  boolean runUnlessLocked(Object key, OriginAction action) throws IOException {
    ReentrantLock stripe = stripeOf(key);
    stripe.lock();
    try {
      forgetReleased(key);
      if (locksByFile.containsKey(key)) {
        return false;
      }
      action.run();
      return true;
    } finally {
      stripe.unlock();
    }
  }

  void forgetReleased(Object key) {
    if (!locksByFile.containsKey(key)) {
      return; // Most files are never locked, and closing one should not wait for a stripe.
    }
    ReentrantLock stripe = stripeOf(key);
    stripe.lock();
    try {
      List<FileLock> locks = locksByFile.get(key);
      if (locks != null && locks.removeIf(lock -> !lock.isValid()) && locks.isEmpty()) {
        locksByFile.remove(key);
      }
    } finally {
      stripe.unlock();
    }
  }

  private ReentrantLock stripeOf(Object key) {
    return stripes.get(Math.floorMod(key.hashCode(), STRIPES));
  }
}
