package io.arcstore.h2;

import io.arcstore.nio.ArcFileSystems;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileSystem;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import org.h2.api.ErrorCode;
import org.h2.message.DbException;
import org.h2.store.fs.FilePath;

/**
 * A mount as H2 knows it. H2 passes files around as strings, so each mount gets a prefix, and its
 * files get names such as {@code arc:1@/hdd/data/app.mv.db}.
 *
 * <p>Where our scheme is not registered, H2 takes a name for a relative path on disk. Given {@code
 * arc:/hdd/data/app} it would make a folder {@code arc:} with an empty database in it. It refuses a
 * relative path that holds neither {@code :/} nor {@code ./}, so our names hold neither, and we
 * accept no other form: it would work until the day that it silently did not.
 */
final class Volume {
  static final String SCHEME = "arc";

  private static final List<Volume> VOLUMES = new CopyOnWriteArrayList<>();
  private static long lastNumber;

  private final FileSystem mount;
  private final String prefix;
  private final Set<FileChannel> channels = ConcurrentHashMap.newKeySet();

  private Volume(FileSystem mount, String prefix) {
    this.mount = mount;
    this.prefix = prefix;
  }

  /** Makes H2 hand us every name of our scheme. */
  static void registerScheme() {
    FilePath.register(new ArcFilePath());
  }

  static synchronized Volume of(FileSystem mount) {
    Path root = ArcFileSystems.pool(mount).root();
    if (!mount.isOpen()) {
      throw new ClosedFileSystemException();
    }
    registerScheme();
    VOLUMES.removeIf(volume -> !volume.mount.isOpen());
    for (Volume volume : VOLUMES) {
      if (volume.mount.equals(mount)) {
        return volume;
      }
    }
    // The number finds the mount. The directory is there for whoever reads H2's messages.
    StringBuilder prefix = new StringBuilder(SCHEME + ":" + ++lastNumber + "@");
    for (Path name : root) {
      prefix.append('/').append(name.toString().replaceAll("[:;\\\\]|\\.$", "_"));
    }
    Volume volume = new Volume(mount, prefix.toString());
    VOLUMES.add(volume);
    return volume;
  }

  static Volume holding(String name) {
    for (Volume volume : VOLUMES) {
      if ((name + "/").startsWith(volume.prefix + "/") && volume.mount.isOpen()) {
        return volume;
      }
    }
    throw DbException.get(
        ErrorCode.IO_EXCEPTION_1,
        name
            + " is on no open arcstore mount of this process. Take the name from ArcH2.fileName or"
            + " ArcH2.jdbcUrl, or use a URL such as jdbc:arcstore:h2:/hdd/data/app");
  }

  String nameOf(Path path) {
    return prefix + path.toAbsolutePath();
  }

  Path pathOf(String name) {
    return mount.getPath("/", name.substring(prefix.length()));
  }

  /** Returns the mount's own channel, so that nothing stands between H2 and a hit. */
  FileChannel open(Path path, Set<? extends OpenOption> options) throws IOException {
    channels.removeIf(channel -> !channel.isOpen());
    FileChannel channel = FileChannel.open(path, options);
    channels.add(channel);
    return channel;
  }

  boolean hasOpenFiles() {
    return channels.stream().anyMatch(FileChannel::isOpen);
  }
}
