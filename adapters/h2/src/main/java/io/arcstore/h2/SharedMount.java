package io.arcstore.h2;

import io.arcstore.nio.ArcFileSystems;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;

/** A mount that the driver made, counted by its connections. Each acquire takes one close. */
final class SharedMount implements Closeable {
  /** Also the lock, held while unmounting so that the next mount finds the cache devices free. */
  private static final Map<Path, SharedMount> BY_DIRECTORY = new HashMap<>();

  private final Path directory;
  private final Map<String, String> settings;
  private final FileSystem mount;
  private int connections;

  private SharedMount(Path directory, Map<String, String> settings) throws IOException {
    this.directory = directory;
    this.settings = settings;
    this.mount = ArcFileSystems.mount(directory, settings);
  }

  static SharedMount acquire(Path directory, Map<String, String> settings) throws IOException {
    // H2 would create it, but a missing directory may be a disk that is not mounted.
    if (!Files.isDirectory(directory)) {
      throw new NoSuchFileException(directory.toString(), null, "no such directory");
    }
    Path real = directory.toRealPath();
    synchronized (BY_DIRECTORY) {
      SharedMount shared = BY_DIRECTORY.get(real);
      if (shared == null || shared.unmountIfIdle()) {
        shared = new SharedMount(real, settings);
        BY_DIRECTORY.put(real, shared);
      } else if (!settings.isEmpty() && !settings.equals(shared.settings)) {
        throw new IllegalArgumentException(
            real + " is mounted with " + shared.settings + ", but this URL asks for " + settings);
      }
      shared.connections++;
      return shared;
    }
  }

  Path path(String name) {
    return mount.getPath("/", name);
  }

  @Override
  public void close() throws IOException {
    synchronized (BY_DIRECTORY) {
      connections--;
      unmountIfIdle();
    }
  }

  private boolean unmountIfIdle() throws IOException {
    if (mount.isOpen() && (connections > 0 || Volume.of(mount).hasOpenFiles())) {
      return false;
    }
    BY_DIRECTORY.remove(directory, this);
    mount.close();
    return true;
  }
}
