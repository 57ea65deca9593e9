package io.arcstore.vdev.internal.disk;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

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
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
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

  /** By file key. Its monitor guards every field of this class and of {@link Shared}. */
  private static final Map<Object, Shared> DEVICES = new HashMap<>();

  private final Path path;
  private final Object key;
  private final Shared shared;
  private final boolean blockDevice;
  private @Nullable FileLock lock;
  private volatile boolean closed;

  private DeviceLease(Path path, Object key, Shared shared, boolean blockDevice) {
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
    synchronized (DEVICES) {
      Shared shared = DEVICES.computeIfAbsent(key, unused -> new Shared());
      shared.leases++;
      return new DeviceLease(path, key, shared, blockDevice);
    }
  }

  static DeviceLease ofExistingOrNew(Path path) throws IOException {
    FileAttribute<?>[] attributes =
        hasView(path, "posix")
            ? new FileAttribute<?>[] {PosixFilePermissions.asFileAttribute(PRIVATE)}
            : new FileAttribute<?>[0];
    synchronized (DEVICES) { // so that this close cannot follow another thread's lock
      try {
        if (!Files.exists(path)) {
          Descriptor.open(path, Set.of(CREATE_NEW, WRITE), attributes).close();
        }
      } catch (FileAlreadyExistsException anotherProcessWasFirst) {
        return ofExisting(path);
      }
    }
    return ofExisting(path);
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
    return descriptor("read-only", Set.of(READ), null);
  }

  Descriptor direct(DirectIo directIo) throws IOException {
    return descriptor("direct", Set.of(READ, WRITE), directIo);
  }

  /** Takes the device's lock, and returns the buffered descriptor that holds it. */
  Descriptor lock() throws IOException {
    synchronized (DEVICES) {
      if (shared.locked) {
        throw new DeviceBusyException(path);
      }
      Descriptor buffered = descriptor("buffered", Set.of(READ, WRITE), null);
      try {
        lock = buffered.tryLock(0, Long.MAX_VALUE, false);
        shared.lockedByOtherCode = false;
      } catch (OverlappingFileLockException e) {
        shared.lockedByOtherCode = true;
      }
      if (lock == null) {
        throw new DeviceBusyException(path);
      }
      shared.locked = true;
      return buffered;
    }
  }

  private Descriptor descriptor(String kind, Set<OpenOption> options, @Nullable DirectIo directIo)
      throws IOException {
    synchronized (DEVICES) {
      Descriptor descriptor = shared.descriptors.get(kind);
      if (descriptor == null) {
        descriptor =
            directIo == null ? Descriptor.open(path, options) : directIo.open(path, options);
        shared.descriptors.put(kind, descriptor);
      }
      return descriptor;
    }
  }

  @Override
  public void close() throws IOException {
    synchronized (DEVICES) {
      if (closed) {
        return;
      }
      closed = true;
      shared.leases--;
      shared.locked &= lock == null;
      if (shared.leases == 0 && !shared.lockedByOtherCode) {
        DEVICES.remove(key);
        Closer.closeAll(shared.descriptors.values());
      } else if (lock != null) {
        lock.release();
      }
    }
  }

  private static final class Shared {
    final Map<String, Descriptor> descriptors = new HashMap<>();
    int leases;
    boolean locked;

    /** By another class loader's copy of arcstore, say. Our descriptors then have to stay open. */
    boolean lockedByOtherCode;
  }
}
