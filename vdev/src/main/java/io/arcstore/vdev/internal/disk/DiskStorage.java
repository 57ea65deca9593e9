package io.arcstore.vdev.internal.disk;

import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.vdev.internal.AlignedBuffers;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.Storage;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.UUID;

/** The machine's real disks. */
public final class DiskStorage implements Storage {
  private static final long BOOT_ID = readBootId();

  private final AlignedBuffers buffers = new AlignedBuffers();
  private final String direct;
  private final long maxOpenFiles;

  public DiskStorage(Settings settings) {
    direct = settings.get(Tunables.DIRECT);
    maxOpenFiles = settings.get(Tunables.MAX_OPEN_FILES);
  }

  /** Opens a device to look at, even one in use. It takes no lock, drops none, creates nothing. */
  public static Vdev openDeviceReadOnly(Path path) throws IOException {
    return ReadOnlyDevice.open(path);
  }

  @Override
  public Origin openOrigin(Path root) throws IOException {
    RootDirectory directory = RootDirectory.of(root);
    var directIo = new DirectIo(direct, directory.path(), System.getProperty("os.name"));
    if (!directory.isNative()) {
      directIo.giveUp(new IOException("its file system provider has no O_DIRECT"));
    }
    return new DiskOrigin(directory, directIo, new Transfers(buffers), maxOpenFiles);
  }

  @Override
  public Device openDevice(Path path) throws IOException {
    var directIo = new DirectIo(direct, path, System.getProperty("os.name"));
    return DiskDevice.open(path, directIo, new Transfers(buffers));
  }

  @Override
  public long bootId() {
    return BOOT_ID;
  }

  private static long readBootId() {
    UUID boot;
    try {
      boot = UUID.fromString(Files.readString(Path.of("/proc/sys/kernel/random/boot_id")).strip());
    } catch (IOException | IllegalArgumentException e) {
      System.getLogger("io.arcstore")
          .log(Level.DEBUG, "no boot id, so each process counts as a new boot", e);
      boot = UUID.randomUUID();
    }
    return boot.getMostSignificantBits() ^ boot.getLeastSignificantBits();
  }
}
