package io.arcstore.ignite;

import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.Pool;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.apache.ignite.internal.processors.cache.persistence.file.FileIO;
import org.apache.ignite.internal.processors.cache.persistence.file.RandomAccessFileIO;
import org.apache.ignite.internal.processors.cache.persistence.file.RandomAccessFileIOFactory;
import org.apache.ignite.lifecycle.LifecycleEventType;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ArcFileIOFactoryTest {
  @TempDir Path folder;
  private Path root;
  private Path partition;
  private ArcFileIOFactory factory;

  @BeforeEach
  void describePool() throws IOException {
    root = Files.createDirectory(folder.resolve("db"));
    partition = root.resolve("part-0.bin");
    factory = new ArcFileIOFactory(root, Map.of("zfs_arc_max", "4M"));
  }

  @AfterEach
  void closePool() throws IOException {
    factory.close();
  }

  @Test
  void behavesAsIgnitesOwnFiles() throws IOException {
    Path plain = folder.resolve("plain");
    long seed = Long.getLong("arcstore.seed", 1);
    try (FileIO ours = factory.create(partition.toFile());
        FileIO theirs = new RandomAccessFileIOFactory().create(plain.toFile())) {
      var forOurs = new Random(seed);
      var forTheirs = new Random(seed);
      for (int i = 0; i < 2000; i++) {
        assertThat(step(ours, forOurs))
            .as("seed %d, step %d", seed, i)
            .isEqualTo(step(theirs, forTheirs));
        assertThat(Files.size(partition)).isEqualTo(Files.size(plain));
      }
    }
    assertThat(partition).hasSameBinaryContentAs(plain);
    assertThat(factory.pool().statistics().get("hits")).isPositive();
  }

  private static List<Object> step(FileIO file, Random random) throws IOException {
    byte[] bytes = new byte[1 + random.nextInt(20_000)];
    random.nextBytes(bytes);
    ByteBuffer buffer = ByteBuffer.wrap(bytes);
    long position = random.nextInt(100_000);
    long inside = position % (file.size() + 1);
    var sink = new ByteArrayOutputStream();
    var source = Channels.newChannel(new ByteArrayInputStream(bytes));
    long result = 0;
    switch (random.nextInt(10)) {
      case 0 -> result = file.read(buffer, position);
      case 1 -> result = file.readFully(buffer);
      case 2 -> result = file.read(bytes, 1, bytes.length - 1);
      case 3 -> result = file.writeFully(buffer, position);
      case 4 -> result = file.write(buffer);
      case 5 -> result = file.writeFully(bytes, 1, bytes.length - 1);
      case 6 -> result = file.transferTo(position, 10L * bytes.length, Channels.newChannel(sink));
      case 7 -> result = file.transferFrom(source, inside, 10_000);
      case 8 -> file.position(position);
      default -> {
        if (position < 10_000) {
          file.clear();
        }
      }
    }
    return List.of(
        result, file.position(), file.size(), buffer.clear(), ByteBuffer.wrap(sink.toByteArray()));
  }

  @Test
  void cachesOnlyPageFilesUnderItsRoot() throws IOException {
    for (String name : List.of("db/part-12.bin", "db/index.bin")) {
      try (FileIO file = factory.create(folder.resolve(name).toFile())) {
        assertThat(file).isInstanceOf(ArcFileIO.class);
      }
    }
    for (String name : List.of("db/0001.wal", "db/1-START.bin", "db/part-1.bin.tmp", "index.bin")) {
      try (FileIO file = factory.create(folder.resolve(name).toFile())) {
        assertThat(file).isInstanceOf(RandomAccessFileIO.class);
      }
    }
  }

  @Test
  void seesAPartitionThatIgniteDeletedOrReplacedDirectly() throws IOException {
    Files.write(partition, new byte[] {1, 1});
    assertThat(contents()).containsExactly(1, 1);
    Files.move(Files.write(root.resolve("new"), new byte[] {2, 2}), partition, REPLACE_EXISTING);
    assertThat(contents()).containsExactly(2, 2);
    Files.delete(partition);
    assertThat(contents()).isEmpty();
  }

  @Test
  void aHoleReadsAsZerosAndKeepsTheLength() throws IOException {
    Files.write(partition, new byte[] {1, 2, 3, 4});
    assertThat(contents()).containsExactly(1, 2, 3, 4);
    try (FileIO file = factory.create(partition.toFile())) {
      file.punchHole(2, 4096);
    }
    assertThat(contents()).containsExactly(1, 2, 0, 0);
  }

  @Test
  void aSerializedCopySharesThePool() throws Exception {
    Pool pool = factory.pool();
    var bytes = new ByteArrayOutputStream();
    try (var out = new ObjectOutputStream(bytes)) {
      out.writeObject(factory);
    }
    try (var in = new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray()))) {
      assertThat(((ArcFileIOFactory) in.readObject()).pool()).isSameAs(pool);
    }
  }

  @Test
  void refusesASecondPoolOverTheSameFolder() throws IOException {
    Pool pool = factory.pool();
    try (var other = new ArcFileIOFactory(root, Map.of("zfs_arc_max", "8M"))) {
      assertThatIllegalStateException().isThrownBy(other::pool).withMessageContaining("its own");
    }
    assertThat(pool.isOpen()).isTrue();
  }

  @Test
  void refusesTheWriteBackTier() throws IOException {
    var settings = Map.of("tier_device", folder.resolve("tier"), "tier_size", "64M");
    try (var tiered = new ArcFileIOFactory(root, settings)) {
      assertThatIllegalArgumentException()
          .isThrownBy(tiered::pool)
          .withMessageContaining("cannot serve Ignite");
    }
  }

  @Test
  void thePoolEndsWithTheNodeAndOpensAgainWithIt() throws IOException {
    Pool pool = factory.pool();
    FileIO file = factory.create(partition.toFile());
    factory.onLifecycleEvent(LifecycleEventType.AFTER_NODE_STOP);
    assertThat(pool.isOpen()).isFalse();
    assertThatThrownBy(file::size).isInstanceOf(ClosedChannelException.class);
    factory.onLifecycleEvent(LifecycleEventType.BEFORE_NODE_START);
    assertThat(factory.pool().isOpen()).isTrue();
  }

  private byte[] contents() throws IOException {
    try (FileIO file = factory.create(partition.toFile())) {
      byte[] bytes = new byte[(int) file.size()];
      file.readFully(bytes, 0, bytes.length);
      return bytes;
    }
  }
}
