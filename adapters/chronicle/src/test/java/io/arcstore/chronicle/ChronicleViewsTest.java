package io.arcstore.chronicle;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.arc.PinnedBlock;
import java.io.IOException;
import java.nio.BufferOverflowException;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.ReadOnlyBufferException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import net.openhft.chronicle.bytes.Bytes;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ChronicleViewsTest {
  private static final int BLOCK = 4096;
  private static final int TAIL = 100;

  @TempDir Path folder;
  private Pool pool;
  private PoolFile file;

  @BeforeEach
  void openFile() throws IOException {
    ByteBuffer contents = ByteBuffer.allocate(BLOCK + TAIL).order(ByteOrder.nativeOrder());
    Files.write(folder.resolve("data"), contents.putLong(0, 11).putLong(BLOCK, 22).array());
    pool = Pool.builder(folder).arcMax("4M").set("recordsize", BLOCK).open();
    file = pool.open("data", READ, WRITE);
  }

  @AfterEach
  void leavesNothingPinned() throws IOException {
    try (Pool closing = pool) {
      assertThat(closing.statistics().get("pinned_size")).isZero();
    }
  }

  @Test
  void showsTheCachesOwnMemory() throws IOException {
    try (PinnedBlock block = file.pin(BLOCK);
        PinnedBytes pinned = PinnedBytes.of(file.pin(BLOCK))) {
      Bytes<Void> bytes = pinned.bytes();
      assertThat(bytes.addressForRead(0)).isEqualTo(BlockBytes.addressOf(block.buffer()));
      assertThat(bytes.readRemaining()).isEqualTo(TAIL);
      assertThat(bytes.readLong()).isEqualTo(22);
      assertThatThrownBy(() -> bytes.readLong(TAIL)).isInstanceOf(BufferUnderflowException.class);
      assertThatThrownBy(() -> bytes.writeLong(0, 1)).isInstanceOf(ReadOnlyBufferException.class);
    }
  }

  @Test
  void thePinLastsUntilTheLastViewIsReleased() throws IOException {
    PinnedBytes pinned = PinnedBytes.of(file.pin(0));
    Bytes<Void> derived = pinned.bytes().bytesForRead();
    pinned.close();
    assertThat(pool.statistics().get("pinned_size")).isPositive();
    assertThat(derived.readLong(0)).isEqualTo(11);
    derived.releaseLast();
    assertThatIllegalStateException().isThrownBy(() -> pinned.bytes().readLong(0));
    assertThatIllegalStateException().isThrownBy(pinned::close);
  }

  @Test
  void aCommitReachesTheFileAndSparesOlderPins() throws IOException {
    try (PinnedBytes older = PinnedBytes.of(file.pin(0));
        EditedBytes edit = EditedBytes.of(file.edit(0))) {
      Bytes<Void> bytes = edit.bytes();
      bytes.writeLong(bytes.readLong(0) + 1).writeUtf8("hello");
      assertThatThrownBy(() -> bytes.writeLong(BLOCK - 4, 1))
          .isInstanceOf(BufferOverflowException.class);
      edit.commit();
      assertThatIllegalStateException().isThrownBy(() -> bytes.writeLong(0, 1));
      assertThatIllegalStateException().isThrownBy(edit::commit);
      assertThat(older.bytes().readLong(0)).isEqualTo(11);
    }
    assertThat(firstLongOnDisk()).isEqualTo(12);
    try (PinnedBytes pinned = PinnedBytes.of(file.pin(0))) {
      assertThat(pinned.bytes().readSkip(Long.BYTES).readUtf8()).isEqualTo("hello");
    }
  }

  @Test
  void anAbandonedEditChangesNothing() throws IOException {
    EditedBytes edit = EditedBytes.of(file.edit(0));
    edit.bytes().writeLong(0, 99);
    edit.close();
    assertThat(firstLongOnDisk()).isEqualTo(11);
    assertThatIllegalStateException().isThrownBy(edit::commit);
    assertThatIllegalStateException().isThrownBy(edit::close);
  }

  @Test
  void refusesToCommitWhileAnotherViewCouldWrite() throws IOException {
    try (EditedBytes edit = EditedBytes.of(file.edit(0))) {
      Bytes<Void> derived = edit.bytes().bytesStore().bytesForWrite().writeLong(33);
      assertThatIllegalStateException().isThrownBy(edit::commit).withMessageContaining("view");
      derived.releaseLast();
      edit.commit();
    }
    assertThat(firstLongOnDisk()).isEqualTo(33);
  }

  @Test
  void withoutTheFlagTheErrorNamesItAndThePinIsReleased() throws Exception {
    Path output = folder.resolve("output");
    ProcessBuilder builder =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-cp",
                System.getProperty("java.class.path"),
                WithoutFlag.class.getName(),
                folder.toString())
            .redirectErrorStream(true)
            .redirectOutput(output.toFile());
    // The JVM would announce these in the output.
    builder
        .environment()
        .keySet()
        .removeAll(List.of("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS"));
    Process child = builder.start();
    try {
      assertThat(child.waitFor(2, MINUTES)).isTrue();
    } finally {
      child.destroyForcibly();
    }
    assertThat(Files.readAllLines(output, UTF_8))
        .containsExactly(
            "Chronicle Bytes needs the JVM flag --add-exports java.base/sun.nio.ch=ALL-UNNAMED",
            "pinned 0");
  }

  @Test
  void chroniclesUsageReporterIsNotOnTheClassPath() {
    assertThat(System.getProperty("java.class.path"))
        .contains("chronicle-core")
        .doesNotContain("chronicle-analytics");
  }

  private long firstLongOnDisk() throws IOException {
    byte[] contents = Files.readAllBytes(folder.resolve("data"));
    return ByteBuffer.wrap(contents).order(ByteOrder.nativeOrder()).getLong();
  }

  static final class WithoutFlag {
    public static void main(String[] args) throws IOException {
      try (Pool pool = Pool.builder(Path.of(args[0])).arcMax("4M").open();
          PoolFile file = pool.open("data", READ)) {
        try {
          PinnedBytes.of(file.pin(0));
        } catch (IllegalStateException e) {
          System.out.println(e.getMessage());
        }
        System.out.println("pinned " + pool.statistics().get("pinned_size"));
      }
    }
  }
}
