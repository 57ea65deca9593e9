package io.arcstore.nio.internal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.NonWritableChannelException;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.WritableByteChannel;

/** A directory opened for reading, which is how Java programs force its entries to the disk. */
final class DirectoryChannel extends MountChannel {

  DirectoryChannel(MountLocation location) {
    super(location, /* readable= */ true, /* writable= */ false);
  }

  @Override
  public void force(boolean metadata) throws IOException {
    ensureOpen();
    location.mount().pool().forceDirectory(location.name());
  }

  @Override
  public long size() throws IOException {
    ensureOpen();
    return location.requireExists().size();
  }

  @Override
  public long position() throws IOException {
    ensureOpen();
    return 0;
  }

  @Override
  public FileChannel position(long position) throws IOException {
    throw notAFile();
  }

  @Override
  public int read(ByteBuffer target) throws IOException {
    throw notAFile();
  }

  @Override
  public int read(ByteBuffer target, long position) throws IOException {
    throw notAFile();
  }

  @Override
  public long read(ByteBuffer[] targets, int offset, int length) throws IOException {
    throw notAFile();
  }

  @Override
  public long transferTo(long position, long count, WritableByteChannel target) throws IOException {
    throw notAFile();
  }

  @Override
  public FileLock tryLock(long position, long size, boolean shared) throws IOException {
    if (shared) {
      throw notAFile();
    }
    throw notWritable();
  }

  @Override
  public int write(ByteBuffer source) throws IOException {
    throw notWritable();
  }

  @Override
  public int write(ByteBuffer source, long position) throws IOException {
    throw notWritable();
  }

  @Override
  public long write(ByteBuffer[] sources, int offset, int length) throws IOException {
    throw notWritable();
  }

  @Override
  public long transferFrom(ReadableByteChannel source, long position, long count)
      throws IOException {
    throw notWritable();
  }

  @Override
  public FileChannel truncate(long size) throws IOException {
    throw notWritable();
  }

  @Override
  protected void implCloseChannel() {
    location.mount().forget(this);
  }

  private IOException notAFile() throws IOException {
    ensureOpen();
    return new IOException(location + ": Is a directory");
  }

  private NonWritableChannelException notWritable() throws IOException {
    ensureOpen();
    return new NonWritableChannelException();
  }
}
