package io.arcstore.stress.ycsb;

import io.arcstore.stress.check.ExpectedVersions;
import io.arcstore.stress.check.Findings;
import io.arcstore.stress.workload.DataShape;
import io.arcstore.stress.workload.Progress;
import io.arcstore.stress.workload.Stopwatch;
import io.arcstore.stress.workload.Workload.Client;
import io.arcstore.stress.workload.Workload.Session;
import java.util.Properties;
import java.util.SplittableRandom;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.MVStore;
import org.h2.mvstore.type.ByteArrayDataType;
import org.h2.mvstore.type.StringDataType;
import site.ycsb.WorkloadException;
import site.ycsb.measurements.Measurements;
import site.ycsb.workloads.CoreWorkload;

/**
 * One of YCSB's workloads A to F on one MVStore, under any file name that H2 understands.
 *
 * <pre>{@code
 * Ycsb ycsb = Ycsb.load("/hdd/data/app.mv.db", 'B', 200_000);
 * try (Session store = ycsb.open(ArcH2.fileName(path), 0)) {
 *   Client client = store.client(seed);      // one for each thread
 *   client.next(Stopwatch.NONE);
 * }
 * }</pre>
 *
 * <p>This object knows each record's version, so the store must be as it last left it. Records have
 * YCSB's ten fields of 100 bytes and are inserted in key order. YCSB draws its own random numbers,
 * which no seed fixes.
 */
public final class Ycsb {
  /** About what a record takes in a freshly loaded file. */
  public static final int RECORD_BYTES = 1130;

  /** The default size of H2's own cache of pages, on the heap. */
  public static final int H2_CACHE_MEGABYTES = 16;

  /** H2's default of 45 s lets a file under steady updates grow a hundredfold. */
  private static final int RETENTION_MILLIS = 500;

  private final Generator generator = new Generator();
  final int records;
  final ExpectedVersions versions;
  final Findings findings;

  private Ycsb(char letter, int records, double hotShare, Findings findings) {
    this.records = records;
    this.findings = findings;
    versions = ExpectedVersions.inMemory(records);
    try {
      generator.init(properties(letter, records, hotShare));
    } catch (WorkloadException e) {
      throw new IllegalArgumentException(e.getMessage(), e);
    }
  }

  /** Fills a new store. Any later check that fails throws {@link IllegalStateException}. */
  public static Ycsb load(String fileName, char letter, int records) {
    return load(fileName, letter, records, 0);
  }

  /**
   * Fills a new store, for work with a working set.
   *
   * @param hotShare the first records, as a share of all, over which all but {@link
   *     DataShape#COLD_PERCENT} of the operations are spread evenly; 0 for YCSB's own distribution
   */
  public static Ycsb load(String fileName, char letter, int records, double hotShare) {
    Findings throwing =
        new Findings(
            finding -> {
              throw new IllegalStateException(finding.toString());
            });
    return load(fileName, letter, records, hotShare, throwing, Progress.NONE);
  }

  static Ycsb load(
      String fileName,
      char letter,
      int records,
      double hotShare,
      Findings findings,
      Progress progress) {
    if (records < 1 || records > ExpectedVersions.MAX_ITEMS) {
      throw new IllegalArgumentException(
          records + " records: allowed: 1 to " + ExpectedVersions.MAX_ITEMS);
    }
    Ycsb ycsb = new Ycsb(letter, records, hotShare, findings);
    try (MVStore store = new MVStore.Builder().fileName(fileName).autoCommitDisabled().open()) {
      if (!table(store).isEmpty()) {
        throw new IllegalArgumentException(fileName + " holds records already");
      }
      MvStoreBinding binding = new MvStoreBinding(ycsb, table(store));
      for (int done = 0; done < records; done++) {
        if (done % 4096 == 0) {
          progress.update("loading the MVStore: " + 100L * done / records + "%");
          store.commit();
        }
        ycsb.generator.doInsert(binding, null);
      }
    }
    return ycsb;
  }

  /**
   * Opens the store.
   *
   * @param syncPercent the writes that are committed and synced; H2 commits the rest in its own
   *     time
   */
  public Session open(String fileName, double syncPercent) {
    MVStore store =
        new MVStore.Builder()
            .fileName(fileName)
            .cacheSize(H2_CACHE_MEGABYTES)
            .backgroundExceptionHandler((thread, e) -> findings.addError("H2's writer", e))
            .open();
    store.setRetentionTime(RETENTION_MILLIS);
    return sessionOn(store, syncPercent);
  }

  /** Returns a session on a store that the caller has opened. Closing it closes the store. */
  public Session sessionOn(MVStore store, double syncPercent) {
    MVMap<String, byte[]> table = table(store);
    return new Session() {
      @Override
      public Client client(long seed) {
        MvStoreBinding binding = new MvStoreBinding(Ycsb.this, table);
        SplittableRandom random = new SplittableRandom(seed);
        return stopwatch -> {
          boolean sync = random.nextDouble(100) < syncPercent;
          transact(store, binding, sync, stopwatch);
        };
      }

      @Override
      public void close() {
        store.close();
      }
    };
  }

  /** Checks that the closed store holds the last version of every record. */
  public void audit(String fileName, Progress progress) {
    try (MVStore store = new MVStore.Builder().fileName(fileName).readOnly().open()) {
      new MvStoreBinding(this, table(store)).audit(progress);
    }
  }

  /** Returns a count of records, all of which have been acknowledged as inserted. */
  long inserted() {
    return generator.inserted();
  }

  private void transact(MVStore store, MvStoreBinding binding, boolean sync, Stopwatch stopwatch) {
    long writes = binding.writes();
    stopwatch.start();
    // Keeps H2 from reusing the space of the version that this operation reads.
    MVStore.TxCounter version = store.registerVersionUsage();
    try {
      generator.doTransaction(binding, null);
    } finally {
      store.deregisterVersionUsage(version);
    }
    boolean wrote = binding.writes() != writes;
    if (wrote && sync) {
      store.commit();
      store.sync();
    }
    stopwatch.stop(wrote);
  }

  static MVMap<String, byte[]> table(MVStore store) {
    return store.openMap(
        "usertable",
        new MVMap.Builder<String, byte[]>()
            .keyType(StringDataType.INSTANCE)
            .valueType(ByteArrayDataType.INSTANCE));
  }

  private static Properties properties(char letter, int records, double hotShare) {
    String mix =
        switch (Character.toUpperCase(letter)) {
          case 'A' -> "read=0.5 update=0.5";
          case 'B' -> "read=0.95 update=0.05";
          case 'C' -> "read=1 update=0";
          case 'D' -> "read=0.95 update=0 insert=0.05";
          case 'E' -> "read=0 update=0 scan=0.95 insert=0.05";
          case 'F' -> "read=0.5 update=0 readmodifywrite=0.5";
          default -> throw new IllegalArgumentException("YCSB " + letter + ": allowed: A to F");
        };
    Properties properties = new Properties();
    for (String share : mix.split(" ", -1)) {
      String[] parts = share.split("=", -1);
      properties.setProperty(parts[0] + "proportion", parts[1]);
    }
    boolean latest = Character.toUpperCase(letter) == 'D';
    properties.setProperty("requestdistribution", latest ? "latest" : "zipfian");
    if (hotShare > 0) {
      properties.setProperty("requestdistribution", "hotspot");
      properties.setProperty("hotspotdatafraction", Double.toString(hotShare));
      properties.setProperty(
          "hotspotopnfraction", Double.toString(1 - DataShape.COLD_PERCENT / 100.0));
    }
    properties.setProperty("maxscanlength", "100");
    properties.setProperty("recordcount", Integer.toString(records));
    properties.setProperty("operationcount", Integer.toString(records));
    properties.setProperty("insertorder", "ordered");
    properties.setProperty("zeropadding", Integer.toString(MvStoreBinding.KEY_DIGITS));
    return properties;
  }

  /** YCSB's generator of operations, opened up to say how far its inserts have come. */
  private static final class Generator extends CoreWorkload {
    static {
      // CoreWorkload's constructor needs this singleton, though the figures that we use are ours.
      Measurements.setProperties(new Properties());
    }

    long inserted() {
      return transactioninsertkeysequence.lastValue() + 1;
    }
  }
}
