package io.arcstore.nio.internal;

import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.GroupPrincipal;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.UserPrincipal;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** An origin file's attributes, with the time of a write that is still on the write-back tier. */
sealed class UnflushedAttributes implements BasicFileAttributes {
  private final BasicFileAttributes origin;
  private final FileTime written;

  private UnflushedAttributes(BasicFileAttributes origin, FileTime written) {
    this.origin = origin;
    this.written = written;
  }

  static BasicFileAttributes of(BasicFileAttributes origin, FileTime written) {
    return origin instanceof PosixFileAttributes posix
        ? new WithPosix(posix, written)
        : new UnflushedAttributes(origin, written);
  }

  @Override
  public FileTime lastModifiedTime() {
    return written;
  }

  @Override
  public FileTime lastAccessTime() {
    return origin.lastAccessTime();
  }

  @Override
  public FileTime creationTime() {
    return origin.creationTime();
  }

  @Override
  public boolean isRegularFile() {
    return origin.isRegularFile();
  }

  @Override
  public boolean isDirectory() {
    return origin.isDirectory();
  }

  @Override
  public boolean isSymbolicLink() {
    return origin.isSymbolicLink();
  }

  @Override
  public boolean isOther() {
    return origin.isOther();
  }

  @Override
  public long size() {
    return origin.size();
  }

  @Override
  public @Nullable Object fileKey() {
    return origin.fileKey();
  }

  private static final class WithPosix extends UnflushedAttributes implements PosixFileAttributes {
    private final PosixFileAttributes posix;

    WithPosix(PosixFileAttributes posix, FileTime written) {
      super(posix, written);
      this.posix = posix;
    }

    @Override
    public UserPrincipal owner() {
      return posix.owner();
    }

    @Override
    public GroupPrincipal group() {
      return posix.group();
    }

    @Override
    public Set<PosixFilePermission> permissions() {
      return posix.permissions();
    }
  }
}
