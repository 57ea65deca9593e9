package io.arcstore.nio.internal;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.attribute.BasicFileAttributeView;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttributeView;
import java.nio.file.attribute.FileOwnerAttributeView;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.GroupPrincipal;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.UserPrincipal;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The typed attribute views. Each call looks its path up afresh, as the JDK's views do. */
final class AttributeViews {
  private static final Map<Class<?>, String> NAMES =
      Map.of(
          BasicFileAttributeView.class, "basic",
          FileOwnerAttributeView.class, "owner",
          PosixFileAttributeView.class, "posix");

  private AttributeViews() {}

  static boolean supports(ArcFileSystem mount, Class<? extends FileAttributeView> type) {
    String name = NAMES.get(type);
    return name != null && mount.origin().supportedFileAttributeViews().contains(name);
  }

  static <V extends FileAttributeView> @Nullable V of(
      ArcPath path, Class<V> type, LinkOption[] options) {
    if (!supports(path.getFileSystem(), type)) {
      return null;
    }
    return type.cast(
        type.equals(BasicFileAttributeView.class)
            ? new Basic(path, options)
            : new Posix(
                path, options, type.equals(PosixFileAttributeView.class) ? "posix" : "owner"));
  }

  private static class Basic implements BasicFileAttributeView {
    private final ArcPath path;
    private final LinkOption[] options;

    Basic(ArcPath path, LinkOption[] options) {
      this.path = path;
      this.options = options.clone();
    }

    final MountLocation locate() throws IOException {
      return MountLocation.of(path, options);
    }

    @Override
    public String name() {
      return "basic";
    }

    @Override
    public BasicFileAttributes readAttributes() throws IOException {
      return Attributes.read(locate(), BasicFileAttributes.class);
    }

    @Override
    public void setTimes(
        @Nullable FileTime modified, @Nullable FileTime accessed, @Nullable FileTime created)
        throws IOException {
      Attributes.setTimes(locate(), modified, accessed, created);
    }
  }

  private static final class Posix extends Basic implements PosixFileAttributeView {
    private final String name;

    Posix(ArcPath path, LinkOption[] options, String name) {
      super(path, options);
      this.name = name;
    }

    private static <V extends FileAttributeView> V originView(
        MountLocation location, Class<V> type) {
      return Files.getFileAttributeView(location.origin(), type, location.linkOptions());
    }

    @Override
    public String name() {
      return name;
    }

    @Override
    public PosixFileAttributes readAttributes() throws IOException {
      return Attributes.read(locate(), PosixFileAttributes.class);
    }

    @Override
    public void setPermissions(Set<PosixFilePermission> permissions) throws IOException {
      MountLocation file = locate();
      file.changeAttributes(
          () -> originView(file, PosixFileAttributeView.class).setPermissions(permissions));
    }

    @Override
    public void setGroup(GroupPrincipal group) throws IOException {
      MountLocation file = locate();
      file.changeAttributes(() -> originView(file, PosixFileAttributeView.class).setGroup(group));
    }

    @Override
    public UserPrincipal getOwner() throws IOException {
      MountLocation location = locate();
      return Files.getOwner(location.origin(), location.linkOptions());
    }

    @Override
    public void setOwner(UserPrincipal owner) throws IOException {
      MountLocation file = locate();
      file.changeAttributes(() -> originView(file, FileOwnerAttributeView.class).setOwner(owner));
    }
  }
}
