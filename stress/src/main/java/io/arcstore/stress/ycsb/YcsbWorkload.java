package io.arcstore.stress.ycsb;

import io.arcstore.Pool;
import io.arcstore.h2.ArcH2;
import io.arcstore.nio.ArcFileSystems;
import io.arcstore.stress.check.Findings;
import io.arcstore.stress.workload.Kind;
import io.arcstore.stress.workload.Progress;
import io.arcstore.stress.workload.Workload;
import io.arcstore.stress.workload.WorkloadOptions;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** {@link Ycsb} for the harness: loaded and audited as a plain file, and run through a mount. */
public final class YcsbWorkload implements Workload {
  private static final String FILE = "ycsb.mv.db";

  private final WorkloadOptions work;
  private final Path file;
  private final Findings findings;
  private @Nullable Ycsb ycsb;

  public YcsbWorkload(WorkloadOptions work, Path folder, Findings findings) {
    this.work = work;
    this.file = folder.resolve(FILE);
    this.findings = findings;
  }

  /** Returns the space to ask for: MVStore writes changed pages anew, and frees the old later. */
  public static long spaceNeeded(WorkloadOptions work) {
    return work.dataBytes() * (work.kind() == Kind.YCSB_C ? 5 : 16) / 4;
  }

  /** Loads the store anew after any writes, which would leave each run a more scattered file. */
  @Override
  public void prepare(Progress progress) throws IOException {
    if (ycsb == null || work.kind() != Kind.YCSB_C) {
      Files.deleteIfExists(file);
      String name = work.kind().name();
      int records = (int) (work.dataBytes() / Ycsb.RECORD_BYTES);
      double hotShare = (double) work.shape().workingSetBytes() / work.dataBytes();
      char letter = name.charAt(name.length() - 1);
      ycsb = Ycsb.load(plainName(), letter, records, hotShare, findings, progress);
    }
  }

  @Override
  public List<String> files() {
    return List.of(FILE);
  }

  @Override
  public Session open(Pool pool) throws IOException {
    FileSystem mount = ArcFileSystems.of(pool);
    String name = ArcH2.fileName(mount.getPath("/" + FILE));
    Session store = Objects.requireNonNull(ycsb).open(name, work.syncPercent());
    return new Session() {
      @Override
      public Client client(long seed) {
        return store.client(seed);
      }

      @Override
      public void close() throws IOException {
        try (mount) {
          store.close();
        }
      }
    };
  }

  @Override
  public void audit(Progress progress) {
    Objects.requireNonNull(ycsb).audit(plainName(), progress);
  }

  private String plainName() {
    return file.toAbsolutePath().toString();
  }
}
