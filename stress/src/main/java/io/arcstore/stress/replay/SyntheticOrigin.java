package io.arcstore.stress.replay;

import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.nio.ByteBuffer;
import java.nio.channels.FileLock;
import java.nio.file.CopyOption;
import java.nio.file.OpenOption;
import java.nio.file.attribute.FileAttribute;
import java.util.Set;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/**
 * An origin that stores nothing. Every number names a file of {@link #FILE_BYTES}, and every file
 * repeats one random mebibyte, so no block compresses. A write must write what is there already.
 */
final class SyntheticOrigin implements Origin {
  static final int PERIOD = 1 << 20;
  static final long FILE_BYTES = 1L << 38;

  private final byte[] noise = new byte[PERIOD];

  SyntheticOrigin() {
    new SplittableRandom(1).nextBytes(noise);
  }

  /** Returns what any file holds from {@code position}, up to the period's end at most. */
  ByteBuffer contents(long position, long length) {
    int start = (int) (position % PERIOD);
    return ByteBuffer.wrap(noise, start, (int) Math.min(length, PERIOD - start));
  }

  @Override
  public long id() {
    return 1;
  }

  @Override
  public OriginFile open(
      String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes) {
    return new SyntheticFile(stampOf(name));
  }

  @Override
  public @Nullable FileStamp stamp(String name) {
    return name.matches("\\d+") ? stampOf(name) : null;
  }

  private static FileStamp stampOf(String name) {
    return new FileStamp(new FileId(0, Long.parseLong(name)), FILE_BYTES, 0, 0);
  }

  @Override
  public long nanosUntilProof(FileStamp stamp) {
    return 0;
  }

  @Override
  public int linkCount(String name) {
    return 1;
  }

  @Override
  public void delete(String name) {
    throw new UnsupportedOperationException("a trace deletes nothing");
  }

  @Override
  public void move(String from, String to, CopyOption... options) {
    throw new UnsupportedOperationException("a trace renames nothing");
  }

  @Override
  public void forceDirectory(String name) {}

  @Override
  public void close() {}

  private final class SyntheticFile implements OriginFile {
    private final FileStamp stamp;

    SyntheticFile(FileStamp stamp) {
      this.stamp = stamp;
    }

    @Override
    public int read(ByteBuffer target, long position) {
      int length = (int) Math.max(0, Math.min(target.remaining(), FILE_BYTES - position));
      for (int done = 0; done < length; ) {
        ByteBuffer part = contents(position + done, length - done);
        done += part.remaining();
        target.put(part);
      }
      return length;
    }

    @Override
    public void write(ByteBuffer source, long position) {
      source.position(source.limit());
    }

    @Override
    public FileId id() {
      return stamp.id();
    }

    @Override
    public FileStamp stamp() {
      return stamp;
    }

    @Override
    public long size() {
      return FILE_BYTES;
    }

    @Override
    public void truncate(long size) {
      throw new UnsupportedOperationException("a trace truncates nothing");
    }

    @Override
    public FileLock tryLock(long position, long size, boolean shared) {
      throw new UnsupportedOperationException("a trace locks nothing");
    }

    @Override
    public void force(boolean metadata) {}

    @Override
    public void close() {}
  }
}
