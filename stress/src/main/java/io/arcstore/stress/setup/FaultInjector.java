package io.arcstore.stress.setup;

import static io.arcstore.stress.setup.ExpectedErrors.marking;
import static io.arcstore.tunables.internal.TierTunables.TIER_BLOCK_SIZE;
import static io.arcstore.tunables.internal.TierTunables.TIER_DEVICE;
import static io.arcstore.tunables.internal.TierTunables.TIER_SIZE;

import io.arcstore.testkit.fault.Fault;
import io.arcstore.testkit.fault.Faults;
import io.arcstore.testkit.fault.FaultyStorage;
import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.time.SystemScheduler;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.ForwardingDevice;
import io.arcstore.vdev.internal.ForwardingOrigin;
import io.arcstore.vdev.internal.ForwardingOriginFile;
import io.arcstore.vdev.internal.ForwardingStorage;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/**
 * Makes the disks fail in bursts, one kind of fault after another, and tells {@link ExpectedErrors}
 * of those that a caller may notice.
 */
public final class FaultInjector {
  private static final Duration STALL = Duration.ofMillis(50);
  private static final List<Fault> KINDS = List.of(Fault.values());

  private final Faults errors;
  private final Faults corruption;
  private final Faults tierCorruption;
  private final SplittableRandom random;
  private final boolean failsOrigin;
  private final @Nullable TierDevice tier;
  private final ExpectedErrors expected;
  private int turn;

  /**
   * The write-back tier's device.
   *
   * @param sparedBytes its start, which gets no silent fault
   */
  public record TierDevice(Path path, long blockBytes, long sparedBytes) {
    /**
     * Returns the tier of these settings, or null if they have none.
     *
     * @param sparesJournal true in a process that will be killed. There a lost last record of the
     *     journal cannot be detected, and after other damage to it the tier refuses to open.
     */
    public static @Nullable TierDevice of(Map<String, String> values, boolean sparesJournal) {
      Settings settings = Settings.of(values, warning -> {});
      return settings
          .get(TIER_DEVICE)
          .map(
              path -> {
                var layout = TierLayout.of(settings.get(TIER_SIZE), settings.get(TIER_BLOCK_SIZE));
                return new TierDevice(
                    path, layout.blockBytes(), sparesJournal ? layout.slotStart(0) : 0);
              })
          .orElse(null);
    }
  }

  /**
   * Starts with all faults off.
   *
   * @param failsOrigin false for a store such as H2, which gives up at its first error
   */
  public FaultInjector(
      long seed, boolean failsOrigin, @Nullable TierDevice tier, ExpectedErrors expected) {
    this.failsOrigin = failsOrigin;
    this.tier = tier;
    this.expected = expected;
    random = new SplittableRandom(seed);
    errors = new Faults(random.nextLong(), new SystemScheduler());
    corruption = new Faults(random.nextLong(), new SystemScheduler());
    tierCorruption = new Faults(random.nextLong(), new SystemScheduler());
    errors.stallFor(STALL);
    turn = random.nextInt(KINDS.size());
  }

  /** Returns how often each fault has been injected. */
  public Map<Fault, Long> injected() {
    Map<Fault, Long> counts = new EnumMap<>(Fault.class);
    for (Fault fault : Fault.values()) {
      counts.put(
          fault,
          errors.injected(fault) + corruption.injected(fault) + tierCorruption.injected(fault));
    }
    return counts;
  }

  /** Starts the next burst, and returns its kind. */
  Fault startBurst() {
    Fault fault = KINDS.get(turn++ % KINDS.size());
    Faults faults = fault.isSilent() ? corruption : errors;
    double often = fault == Fault.STALL ? 0.002 : fault == Fault.FORCE_ERROR ? 0.2 : 0.01;
    // A cache device is read far more often than written, so its writes may fail at a high rate.
    boolean onReads = fault == Fault.READ_ERROR || fault == Fault.STALL;
    faults.onDevices(fault, onReads || random.nextBoolean() ? often : 0.25);
    if (tier != null) {
      (fault.isSilent() ? tierCorruption : errors).onDevice(tier.path(), fault, often / 2);
    }
    if (!fault.isSilent() && (failsOrigin || fault == Fault.STALL)) {
      faults.onOrigin(fault, often);
    }
    return fault;
  }

  void heal() {
    errors.heal();
    corruption.heal();
    tierCorruption.heal();
  }

  Storage around(Storage storage) {
    return new ForwardingStorage(new FaultyStorage(storage, errors)) {
      @Override
      public Device openDevice(Path path) throws IOException {
        Device intact = super.openDevice(path);
        return tier != null && path.equals(tier.path())
            ? new FaultyTier(
                tier,
                intact,
                corrupting(
                    storage, new ShieldedDevice(intact, tier.sparedBytes()), path, tierCorruption))
            : corrupting(storage, intact, path, corruption);
      }

      @Override
      public Origin openOrigin(Path root) throws IOException {
        return new ForwardingOrigin(super.openOrigin(root)) {
          @Override
          protected ForwardingOriginFile wrap(OriginFile file) {
            return new MarkingFile(file);
          }
        };
      }
    };
  }

  /** Puts silent faults over a device that is already open. */
  private static Device corrupting(Storage storage, Device device, Path path, Faults faults)
      throws IOException {
    Storage opened =
        new ForwardingStorage(storage) {
          @Override
          public Device openDevice(Path same) {
            return device;
          }
        };
    return new FaultyStorage(opened, faults).openDevice(path);
  }

  /** Reports each fault of the tier's device to {@link ExpectedErrors}. */
  private final class FaultyTier extends ForwardingDevice {
    private final TierDevice layout;
    private final Device intact;

    FaultyTier(TierDevice layout, Device intact, Device corrupting) {
      super(corrupting);
      this.layout = layout;
      this.intact = intact;
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      int start = target.position();
      transfer(target.remaining(), () -> super.read(target, position));
      return target.position() - start;
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      transfer(source.remaining(), () -> super.write(source, position));
    }

    @Override
    public void writeBuffered(ByteBuffer source, long position) throws IOException {
      if (position < layout.sparedBytes()) {
        marking(() -> intact.writeBuffered(source, position));
      } else {
        transfer(source.remaining(), () -> super.writeBuffered(source, position));
      }
    }

    @Override
    public void force(boolean metadata) throws IOException {
      marking(() -> super.force(metadata));
    }

    @Override
    public void claim(long size) throws IOException {
      marking(() -> super.claim(size));
    }

    private void transfer(int bytes, ExpectedErrors.Operation operation) throws IOException {
      long before = silentFaults();
      try {
        marking(operation);
      } finally {
        if (silentFaults() != before) {
          // A misdirected write damages both the blocks that it misses and those that it hits.
          expected.allowDamage(2 * (int) (bytes / layout.blockBytes() + 1));
        }
      }
    }

    private long silentFaults() {
      return KINDS.stream().mapToLong(tierCorruption::injected).sum();
    }
  }

  /** Drops the blocks that are misdirected to the spared bytes, where no block belongs. */
  private static final class ShieldedDevice extends ForwardingDevice {
    private final long spared;

    ShieldedDevice(Device device, long spared) {
      super(device);
      this.spared = spared;
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      if (position < spared) {
        source.position(source.limit());
      } else {
        super.write(source, position);
      }
    }
  }

  /** Marks the injected errors of the origin, which would look like those of a cache device. */
  private static final class MarkingFile extends ForwardingOriginFile {
    MarkingFile(OriginFile file) {
      super(file);
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      int start = target.position();
      marking(() -> super.read(target, position));
      return target.position() - start;
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      marking(() -> super.write(source, position));
    }

    @Override
    public void force(boolean metadata) throws IOException {
      marking(() -> super.force(metadata));
    }
  }
}
