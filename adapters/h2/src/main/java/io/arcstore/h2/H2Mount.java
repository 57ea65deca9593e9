package io.arcstore.h2;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.nio.ArcFileSystems;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.List;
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
 * accept no other form: it would work here, and open an empty database in another process.
 */
final class H2Mount {
  static final String SCHEME = "arc";

  private static final List<H2Mount> MOUNTS = new CopyOnWriteArrayList<>();

  @GuardedBy("H2Mount.class")
  private static long lastNumber;

  private final FileSystem mount;
  private final String prefix;

  private H2Mount(FileSystem mount, String prefix) {
    this.mount = mount;
    this.prefix = prefix;
  }

  /** Makes H2 hand us every name of our scheme. */
  static void registerScheme() {
    FilePath.register(new ArcFilePath());
  }

  static synchronized H2Mount of(FileSystem mount) {
    Path root = ArcFileSystems.pool(mount).root();
    if (!mount.isOpen()) {
      throw new ClosedFileSystemException();
    }
    registerScheme();
    MOUNTS.removeIf(known -> !known.mount.isOpen());
    for (H2Mount known : MOUNTS) {
      if (known.mount.equals(mount)) {
        return known;
      }
    }
    // The number finds the mount. The directory is there for whoever reads H2's messages.
    StringBuilder prefix = new StringBuilder(SCHEME + ":" + ++lastNumber + "@");
    for (Path name : root) {
      prefix.append('/').append(name.toString().replaceAll("[:;\\\\]|\\.$", "_"));
    }
    H2Mount added = new H2Mount(mount, prefix.toString());
    MOUNTS.add(added);
    return added;
  }

  static H2Mount holding(String name) {
    for (H2Mount known : MOUNTS) {
      if ((name + "/").startsWith(known.prefix + "/") && known.mount.isOpen()) {
        return known;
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
}
