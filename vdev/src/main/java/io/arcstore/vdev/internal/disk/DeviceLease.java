package io.arcstore.vdev.internal.disk;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.DeviceBusyException;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * One user's share in a device's descriptors. A POSIX lock belongs to the process and goes with the
 * first descriptor closed, so all users in this JVM share descriptors, and the last one closes
 * them.
 */
final class DeviceLease implements Closeable {
  static final Set<PosixFilePermission> PRIVATE = PosixFilePermissions.fromString("rw-------");

  private static final int TYPE_MASK = 0xF000;
  private static final int BLOCK_DEVICE = 0x6000;

  /** By file key. Each device has its own lock, so one that hangs holds up no other. */
  private static final Map<Object, SharedDescriptors> DEVICES = new ConcurrentHashMap<>();

  private final Path path;
  private final Object key;
  private final SharedDescriptors shared;
  private final boolean blockDevice;
  private volatile boolean closed;

  @GuardedBy("shared.lock")
  private @Nullable FileLock fileLock;

  private DeviceLease(Path path, Object key, SharedDescriptors shared, boolean blockDevice) {
    this.path = path;
    this.key = key;
    this.shared = shared;
    this.blockDevice = blockDevice;
  }

  static DeviceLease ofExisting(Path path) throws IOException {
    BasicFileAttributes found = Files.readAttributes(path, BasicFileAttributes.class);
    boolean blockDevice =
        found.isOther()
            && hasView(path, "unix")
            && ((Integer) Files.getAttribute(path, "unix:mode") & TYPE_MASK) == BLOCK_DEVICE;
    if (!found.isRegularFile() && !blockDevice) {
      throw new FileSystemException(path.toString(), null, "neither a file nor a block device");
    }
    Object key = keyOf(path, found);
    while (true) {
      SharedDescriptors shared = DEVICES.computeIfAbsent(key, unused -> new SharedDescriptors());
      shared.lock.lock();
      try {
        if (shared.equals(DEVICES.get(key))) { // or else its last user has just closed it
          shared.leases++;
          return new DeviceLease(path, key, shared, blockDevice);
        }
      } finally {
        shared.lock.unlock();
      }
    }
  }

  static DeviceLease ofExistingOrNew(Path path) throws IOException {
    FileAttribute<?>[] attributes =
        hasView(path, "posix")
            ? new FileAttribute<?>[] {PosixFilePermissions.asFileAttribute(PRIVATE)}
            : new FileAttribute<?>[0];
    if (Files.exists(path)) {
      return ofExisting(path);
    }
    Descriptor creator;
    try {
      creator = Descriptor.open(path, Set.of(CREATE_NEW, WRITE), attributes);
    } catch (FileAlreadyExistsException anotherWasFirst) {
      return ofExisting(path);
    }
    try {
      // Closing the creator now could drop a lock that another thread has taken meanwhile.
      DeviceLease lease = ofExisting(path);
      lease.descriptor("creator", () -> creator);
      return lease;
    } catch (IOException | RuntimeException e) {
      Closer.closeAfter(e, creator);
      throw e;
    }
  }

  static boolean hasView(Path path, String view) {
    return path.getFileSystem().supportedFileAttributeViews().contains(view);
  }

  private static Object keyOf(Path path, BasicFileAttributes found) throws IOException {
    return found.fileKey() != null ? found.fileKey() : path.toRealPath();
  }

  boolean isLinked() throws IOException {
    try {
      return key.equals(keyOf(path, Files.readAttributes(path, BasicFileAttributes.class)));
    } catch (NoSuchFileException unlinked) {
      return false;
    }
  }

  boolean isBlockDevice() {
    return blockDevice;
  }

  boolean isClosed() {
    return closed;
  }

  Descriptor readOnly() throws IOException {
    return descriptor("read-only", () -> Descriptor.open(path, Set.of(READ)));
  }

  Descriptor direct(DirectIo directIo) throws IOException {
    return descriptor("direct", () -> directIo.open(path, Set.of(READ, WRITE)));
  }

  /** Takes the device's file lock, and returns the buffered descriptor that holds it. */
  Descriptor lock() throws IOException {
    shared.lock.lock();
    try {
      if (shared.locked) {
        throw new DeviceBusyException(path);
      }
      var buffered = descriptor("buffered", () -> Descriptor.open(path, Set.of(READ, WRITE)));
      try {
        fileLock = buffered.tryLock(0, Long.MAX_VALUE, false);
        shared.lockedByOtherCode = false;
      } catch (OverlappingFileLockException e) {
        shared.lockedByOtherCode = true;
      }
      if (fileLock == null) {
        throw new DeviceBusyException(path);
      }
      shared.locked = true;
      return buffered;
    } finally {
      shared.lock.unlock();
    }
  }

  /** Returns the shared descriptor of this kind, which it opens if there is none. */
  Descriptor descriptor(String kind, Operation<Descriptor> open) throws IOException {
    shared.lock.lock();
    try {
      Descriptor descriptor = shared.descriptors.get(kind);
      if (descriptor == null) {
        descriptor = open.call();
        shared.descriptors.put(kind, descriptor);
      }
      return descriptor;
    } finally {
      shared.lock.unlock();
    }
  }

  /** Any thread may call it. It waits for I/O in flight on this device. */
  @Override
  public void close() throws IOException {
    shared.lock.lock();
    try {
      if (closed) {
        return;
      }
      closed = true;
      shared.leases--;
      shared.locked &= fileLock == null;
      if (shared.leases == 0 && !shared.lockedByOtherCode) {
        try {
          Closer.closeAll(shared.descriptors.values());
        } finally {
          DEVICES.remove(key); // only now, as closing would drop the next user's lock
        }
      } else if (fileLock != null) {
        fileLock.release();
      }
    } finally {
      shared.lock.unlock();
    }
  }

  private static final class SharedDescriptors {
    final ReentrantLock lock = new ReentrantLock();

    @GuardedBy("lock")
    final Map<String, Descriptor> descriptors = new HashMap<>();

    @GuardedBy("lock")
    int leases;

    @GuardedBy("lock")
    boolean locked;

    /** By another class loader's copy of arcstore, say. Our descriptors then have to stay open. */
    @GuardedBy("lock")
    boolean lockedByOtherCode;
  }
}
