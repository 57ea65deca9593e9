package io.arcstore.h2;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.Pool;
import io.arcstore.internal.Environment;
import io.arcstore.internal.PoolEngine;
import io.arcstore.nio.ArcFileSystems;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.FutureTask;
import org.h2.mvstore.MVStore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** On a JDK channel, one cancelled task closes the database for every client and drops its lock. */
class InterruptedClientTest {
  private static final Map<String, String> UNCACHED =
      Map.of("zfs_arc_max", "64M", "primarycache", "none");

  private final Set<String> interruptedIn = ConcurrentHashMap.newKeySet();
  private volatile Thread client;

  @Test
  void clientsInterruptedInOriginIoAndInCloseLeaveTheStoreWholeAndLocked(
      @TempDir Path root, @TempDir Path elsewhere) throws Exception {
    String plainName = root.resolve("app.mv.db").toString();
    Environment environment = Environment.system().withStorage(this::interrupting);
    try (Pool pool = PoolEngine.open(root, UNCACHED, environment);
        FileSystem fs = ArcFileSystems.of(pool)) {
      MVStore store = Fixtures.open(ArcH2.fileName(fs.getPath("/app.mv.db")));
      assertThat(endsInterrupted(() -> Fixtures.fill(store, 1))).isTrue();
      assertThat(endsInterrupted(() -> Fixtures.verify(store, 1))).isTrue();
      assertThat(endsInterrupted(store::sync)).isTrue();
      assertThat(interruptedIn).containsExactlyInAnyOrder("read", "write", "force");

      FutureTask<Void> reader = new FutureTask<>(() -> Fixtures.verify(store, 1), null);
      Thread pestered = new Thread(reader);
      pestered.start();
      while (pestered.isAlive()) {
        pestered.interrupt();
        pestered.join(1);
      }
      reader.get();

      Fixtures.fill(store, 2);
      assertThat(OtherProcess.attempt(elsewhere, "store=" + plainName))
          .allMatch(line -> line.contains("The file is locked"));

      assertThat(endsInterrupted(store::close)).isTrue();
      Thread.currentThread().interrupt();
    }
    assertThat(Thread.interrupted()).isTrue();
    assertThat(Fixtures.arcstoreThreads()).isEmpty();
    try (MVStore store = Fixtures.open(plainName)) {
      Fixtures.verify(store, 2);
    }
  }

  private boolean endsInterrupted(Runnable work) throws Exception {
    FutureTask<Boolean> task =
        new FutureTask<>(
            () -> {
              work.run();
              return Thread.interrupted();
            });
    client = new Thread(task);
    client.start();
    return task.get(120, SECONDS);
  }

  /** Interrupts the client at each of its calls to the disk, below the cache. */
  private Storage interrupting(Storage disks) {
    return new ForwardingStorage(disks) {
      @Override
      public Origin openOrigin(Path root) throws IOException {
        return new ForwardingOrigin(super.openOrigin(root)) {
          @Override
          protected ForwardingOriginFile wrap(OriginFile file) {
            return new InterruptingFile(file);
          }
        };
      }
    };
  }

  private final class InterruptingFile extends ForwardingOriginFile {
    InterruptingFile(OriginFile file) {
      super(file);
    }

    private void interruptIn(String call) {
      if (Thread.currentThread() == client) {
        interruptedIn.add(call);
        client.interrupt();
      }
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      interruptIn("read");
      return super.read(target, position);
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      interruptIn("write");
      super.write(source, position);
    }

    @Override
    public void force(boolean metadata) throws IOException {
      interruptIn("force");
      super.force(metadata);
    }
  }
}
