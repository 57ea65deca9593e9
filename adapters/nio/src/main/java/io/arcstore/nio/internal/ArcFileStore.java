package io.arcstore.nio.internal;

import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.attribute.FileAttributeView;
import java.nio.file.attribute.FileStoreAttributeView;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The origin's space, with the pool's statistics and tunables as attributes. */
final class ArcFileStore extends FileStore {
  private final ArcFileSystem mount;

  ArcFileStore(ArcFileSystem mount) {
    this.mount = mount;
  }

  private FileStore origin() throws IOException {
    mount.ensureOpen();
    return Files.getFileStore(mount.pool().root());
  }

  @Override
  public Object getAttribute(String attribute) throws IOException {
    mount.ensureOpen();
    int colon = attribute.indexOf(':');
    String name = attribute.substring(colon + 1);
    return switch (attribute.substring(0, Math.max(colon, 0))) {
      case Attributes.STATISTICS -> lookUp(mount.pool().statistics().asMap(), name, attribute);
      case Attributes.TUNABLES -> lookUp(mount.pool().tunables(), name, attribute);
      default -> origin().getAttribute(attribute);
    };
  }

  private static Object lookUp(Map<String, ?> values, String name, String attribute) {
    Object value = values.get(name);
    if (value == null) {
      throw new UnsupportedOperationException("'" + attribute + "' not recognized");
    }
    return value;
  }

  @Override
  public String name() {
    return mount.pool().root().toString();
  }

  @Override
  public String type() {
    return ArcFileSystemProvider.SCHEME;
  }

  @Override
  public boolean isReadOnly() {
    return mount.isReadOnly();
  }

  @Override
  public long getTotalSpace() throws IOException {
    return origin().getTotalSpace();
  }

  @Override
  public long getUsableSpace() throws IOException {
    return origin().getUsableSpace();
  }

  @Override
  public long getUnallocatedSpace() throws IOException {
    return origin().getUnallocatedSpace();
  }

  @Override
  public long getBlockSize() throws IOException {
    return origin().getBlockSize();
  }

  @Override
  public boolean supportsFileAttributeView(Class<? extends FileAttributeView> type) {
    return AttributeViews.supports(mount, type);
  }

  @Override
  public boolean supportsFileAttributeView(String name) {
    return mount.supportedFileAttributeViews().contains(name);
  }

  @Override
  public <V extends FileStoreAttributeView> @Nullable V getFileStoreAttributeView(Class<V> type) {
    Objects.requireNonNull(type);
    return null;
  }

  @Override
  public String toString() {
    return name() + " (" + type() + ")";
  }
}
