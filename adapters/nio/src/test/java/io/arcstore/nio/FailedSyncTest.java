package io.arcstore.nio;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.arcstore.Pool;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.testkit.fault.Fault;
import io.arcstore.testkit.fault.Faults;
import io.arcstore.testkit.fault.FaultyStorage;
import io.arcstore.testkit.time.SteppedScheduler;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FailedSyncTest {
  @TempDir Path root;

  @Test
  void everyOpenChannelHearsOfAFailedFsyncOnce() throws IOException {
    var scheduler = new SteppedScheduler();
    var faults = new Faults(Mounts.SEED, scheduler);
    var environment =
        Environment.system()
            .withScheduler(scheduler)
            .withStorage(disks -> new FaultyStorage(disks, faults));
    try (Pool pool = PoolEngine.open(root, Mounts.SETTINGS, environment);
        FileSystem fs = ArcFileSystems.of(pool);
        FileChannel writer = FileChannel.open(fs.getPath("a"), CREATE, WRITE);
        FileChannel byLink = FileChannel.open(Files.createLink(fs.getPath("b"), fs.getPath("a")));
        var asynchronous = AsynchronousFileChannel.open(fs.getPath("a"), WRITE)) {
      writer.write(ByteBuffer.allocate(8192));
      faults.onOrigin(Fault.FORCE_ERROR, 1);
      assertThatIOException().isThrownBy(() -> byLink.force(false));
      faults.heal();

      assertThatIOException().isThrownBy(() -> writer.force(false));
      assertThatIOException().isThrownBy(() -> asynchronous.force(false));
      writer.force(false);
      try (FileChannel later = FileChannel.open(fs.getPath("a"), WRITE)) {
        later.force(false);
      }
    }
  }
}
