package io.arcstore.nio;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.management.ThreadMXBean;
import com.sun.management.UnixOperatingSystemMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.CompletionHandler;
import java.nio.channels.FileChannel;
import java.nio.channels.NonWritableChannelException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.EnabledForJreRange;
import org.junit.jupiter.api.condition.JRE;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

class ChannelTest {
  @TempDir Path root;
  private FileSystem fs;
  private Path file;

  @BeforeEach
  void mount() throws IOException {
    fs = Mounts.mount(root);
    file = fs.getPath("/a");
  }

  @AfterEach
  void unmount() throws IOException {
    fs.close();
  }

  private static byte firstByte(FileChannel channel) throws IOException {
    ByteBuffer buffer = ByteBuffer.allocate(1);
    assertThat(channel.read(buffer, 0)).isOne();
    return buffer.get(0);
  }

  @Test
  void linksShareOneCachedView() throws IOException {
    Files.write(file, new byte[] {1});
    Path hard = Files.createLink(fs.getPath("hard"), file);
    Path soft = Files.createSymbolicLink(fs.getPath("soft"), file);
    try (FileChannel reader = FileChannel.open(hard)) {
      assertThat(firstByte(reader)).isEqualTo((byte) 1);
      Files.write(soft, new byte[] {2}, WRITE);
      assertThat(firstByte(reader)).isEqualTo((byte) 2);
    }
  }

  @Test
  void anOpenFileOutlivesItsReplacementAndItsDeletion() throws IOException {
    try (FileChannel first = FileChannel.open(Files.write(file, new byte[] {1}))) {
      Files.move(Files.write(fs.getPath("b"), new byte[] {2}), file, ATOMIC_MOVE);
      try (FileChannel second = FileChannel.open(file)) {
        Files.delete(file);
        assertThat(firstByte(first)).isEqualTo((byte) 1);
        assertThat(firstByte(second)).isEqualTo((byte) 2);
      }
    }
  }

  @Test
  void anInterruptClosesNothingAndStaysSet() throws IOException {
    Files.write(root.resolve("a"), new byte[] {7});
    Thread.currentThread().interrupt();
    try (FileChannel channel = FileChannel.open(file, READ, WRITE);
        FileChannel directory = FileChannel.open(file.getParent())) {
      assertThat(firstByte(channel)).isEqualTo((byte) 7);
      channel.write(ByteBuffer.allocate(10));
      channel.truncate(5).force(true);
      directory.force(true);
      assertThat(channel.lock().isValid()).isTrue();
      assertThat(Files.readAllBytes(Files.copy(file, fs.getPath("b")))).hasSize(5);
    } finally {
      assertThat(Thread.interrupted()).isTrue();
    }
  }

  @Test
  void mapIsRefusedWithWhatToUseInstead() throws IOException {
    try (FileChannel channel = FileChannel.open(Files.write(file, new byte[1]))) {
      assertThatThrownBy(() -> channel.map(FileChannel.MapMode.READ_ONLY, 0, 1))
          .isInstanceOf(UnsupportedOperationException.class)
          .hasMessageContainingAll("/a", "NIOFSDirectory");
    }
  }

  @Test
  @EnabledForJreRange(min = JRE.JAVA_22)
  void mapWithAnArenaIsRefusedInTheSameWords() throws Exception {
    Class<?> arenaType = Class.forName("java.lang.foreign.Arena");
    Object arena = arenaType.getMethod("global").invoke(null);
    Method map =
        FileChannel.class.getMethod(
            "map", FileChannel.MapMode.class, long.class, long.class, arenaType);
    try (FileChannel channel = FileChannel.open(Files.write(file, new byte[1]))) {
      assertThatThrownBy(() -> map.invoke(channel, FileChannel.MapMode.READ_ONLY, 0, 1, arena))
          .cause()
          .isInstanceOf(UnsupportedOperationException.class)
          .hasMessageContainingAll("/a", "NIOFSDirectory");
    }
  }

  @Test
  void transfersCrossProvidersInBothDirections(@TempDir Path other) throws IOException {
    byte[] bytes = Mounts.bytes(1, 700_001);
    try (FileChannel source = FileChannel.open(Files.write(other.resolve("in"), bytes));
        FileChannel mounted = FileChannel.open(file, CREATE, READ, WRITE);
        FileChannel target = FileChannel.open(other.resolve("out"), CREATE, WRITE)) {
      assertThat(mounted.transferFrom(source, 0, Long.MAX_VALUE)).isEqualTo(bytes.length);
      assertThat(mounted.transferTo(0, Long.MAX_VALUE, target)).isEqualTo(bytes.length);
      assertThat(mounted.transferFrom(mounted, bytes.length, Long.MAX_VALUE))
          .isEqualTo(bytes.length);
    }
    assertThat(other.resolve("out")).hasBinaryContent(bytes);
  }

  @Test
  void concurrentAppendersNeverSplitAGatheredRecord() throws Exception {
    Callable<Void> appender =
        () -> {
          try (FileChannel log = FileChannel.open(file, CREATE, APPEND)) {
            for (int i = 0; i < 500; i++) {
              log.write(
                  new ByteBuffer[] {
                    ByteBuffer.wrap(new byte[] {'<'}), ByteBuffer.wrap(new byte[] {'>'})
                  });
            }
          }
          return null;
        };
    ExecutorService threads = Executors.newFixedThreadPool(4);
    for (Future<Void> done : threads.invokeAll(Collections.nCopies(4, appender))) {
      done.get();
    }
    threads.shutdown();
    assertThat(Files.readString(file)).isEqualTo("<>".repeat(2000));
  }

  @Test
  void asynchronousCallsCompleteOnThreadsThatEndWithTheMount() throws Exception {
    AsynchronousFileChannel channel = AsynchronousFileChannel.open(file, CREATE, READ, WRITE);
    List<Future<Integer>> writes = new ArrayList<>();
    for (int i = 0; i < 200; i++) {
      writes.add(channel.write(ByteBuffer.allocate(4).putInt(0, i), 4L * i));
    }
    for (Future<Integer> write : writes) {
      assertThat(write.get(60, SECONDS)).isEqualTo(4);
    }
    ByteBuffer buffer = ByteBuffer.allocate(8);
    CompletableFuture<Thread> handled = new CompletableFuture<>();
    channel.read(buffer, 4 * 199, handled, new Reporter());
    Thread worker = handled.get(60, SECONDS);
    assertThat(buffer.flip()).isEqualTo(ByteBuffer.allocate(4).putInt(0, 199));
    assertThat(channel.lock().get(60, SECONDS).acquiredBy()).isSameAs(channel);
    assertThatThrownBy(() -> AsynchronousFileChannel.open(file).write(buffer, 0))
        .isInstanceOf(NonWritableChannelException.class);

    fs.close();
    assertThat(worker.getName()).startsWith("arcstore-");
    assertThat(worker.isAlive()).isFalse();
    CompletableFuture<Thread> late = new CompletableFuture<>();
    channel.read(buffer, 0, late, new Reporter());
    assertThatThrownBy(() -> late.get(60, SECONDS))
        .hasCauseInstanceOf(ClosedChannelException.class);
  }

  private static final class Reporter
      implements CompletionHandler<Integer, CompletableFuture<Thread>> {
    @Override
    public void completed(Integer count, CompletableFuture<Thread> result) {
      result.complete(Thread.currentThread());
    }

    @Override
    public void failed(Throwable cause, CompletableFuture<Thread> result) {
      result.completeExceptionally(cause);
    }
  }

  @Test
  void aHitAllocatesNothing() throws IOException {
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    ByteBuffer buffer = ByteBuffer.allocate(4096);
    int reads = 100_000;
    try (FileChannel channel = FileChannel.open(Files.write(file, new byte[64 << 12]))) {
      long allocated = 0;
      for (int round = 0; round < 2; round++) {
        long before = threads.getCurrentThreadAllocatedBytes();
        for (int i = 0; i < reads; i++) {
          channel.read(buffer.clear(), (i * 37L % 64) << 12);
        }
        allocated = threads.getCurrentThreadAllocatedBytes() - before;
      }
      // The smallest object takes 16 bytes.
      assertThat(allocated).isLessThan(reads);
    }
  }

  /** {@code -Dfiles=100000} runs it at full size. */
  @Test
  @DisabledOnOs(OS.WINDOWS)
  void manySmallFilesOpenAtOnceTakeFewDescriptors() throws IOException {
    fs.close();
    fs = ArcFileSystems.mount(root, Map.of("zfs_arc_max", "64M", "max_open_files", 100));
    var system = (UnixOperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean();
    long before = system.getOpenFileDescriptorCount();
    int count = Integer.getInteger("files", 3000);
    for (int i = 0; i < count; i++) {
      Files.writeString(fs.getPath("f" + i), "file " + i);
    }
    List<FileChannel> channels = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      channels.add(FileChannel.open(fs.getPath("f" + i)));
    }
    ByteBuffer buffer = ByteBuffer.allocate(16);
    for (int i = 0; i < count; i++) {
      int length = channels.get(i).read(buffer.clear());
      assertThat(new String(buffer.array(), 0, length)).isEqualTo("file " + i);
    }
    assertThat(system.getOpenFileDescriptorCount() - before).isLessThan(250);
    for (int i = 0; i < count; i++) {
      channels.get(i).close();
      Files.delete(fs.getPath("f" + i));
    }
  }
}
