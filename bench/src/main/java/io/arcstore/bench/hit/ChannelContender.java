package io.arcstore.bench.hit;

import io.arcstore.bench.kit.BenchData;
import io.arcstore.nio.ArcFileSystems;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;

/**
 * Positional reads of a {@link FileChannel}, on the mount or from the page cache. Each thread has a
 * channel of its own, since the JDK's takes a lock around every read.
 */
final class ChannelContender implements Contender {
  private final Deque<Closeable> opened = new ConcurrentLinkedDeque<>();
  private final Path file;

  ChannelContender(Path file) {
    this.file = file;
  }

  ChannelContender(ArcstoreContender warm) {
    FileSystem mount = ArcFileSystems.of(warm.pool());
    opened.push(warm);
    opened.push(mount);
    file = mount.getPath(FILE);
  }

  @Override
  public Reader reader() throws IOException {
    FileChannel channel = FileChannel.open(file);
    opened.push(channel);
    byte[] bytes = new byte[BenchData.SIZE];
    ByteBuffer target = ByteBuffer.wrap(bytes);
    return block -> {
      channel.read(target.clear(), (long) block * BenchData.SIZE);
      return bytes;
    };
  }

  @Override
  public void close() throws IOException {
    for (Closeable resource : opened) {
      resource.close();
    }
  }
}
