package io.arcstore.stress.setup;

import io.arcstore.arc.CacheFullException;
import io.arcstore.testkit.fault.Fault;
import io.arcstore.testkit.fault.Faults;
import io.arcstore.testkit.fault.FaultyStorage;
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
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/**
 * Makes the disks go wrong in bursts, one kind of fault after another, and knows which errors a
 * caller may then see: those of the origin and of the tier, and never those of a cache device.
 */
public final class FaultInjector {
  private static final Duration STALL = Duration.ofMillis(50);
  private static final List<Fault> KINDS = List.of(Fault.values());

  private final Faults errors;
  private final Faults corruption;
  private final long sparedBytes;
  private final SplittableRandom random;
  private final boolean failsOrigin;
  private final @Nullable Path tier;
  private int turn;

  /** An error that was injected into the origin. */
  private static final class OriginFault extends IOException {
    private static final long serialVersionUID = 1L;

    OriginFault(IOException injected) {
      super(injected.getMessage(), injected);
    }
  }

  /**
   * Starts with all faults off.
   *
   * @param failsOrigin false for a store such as H2, which gives up at its first error
   * @param sparedBytes the start of the tier's device that gets no silent fault: its labels and
   *     journal, in a process that will be killed. A last record that is dropped leaves no trace,
   *     and after other damage there the tier rightly refuses to open.
   */
  public FaultInjector(long seed, boolean failsOrigin, @Nullable Path tier, long sparedBytes) {
    this.sparedBytes = sparedBytes;
    this.failsOrigin = failsOrigin;
    this.tier = tier;
    random = new SplittableRandom(seed);
    errors = new Faults(random.nextLong(), new SystemScheduler());
    corruption = new Faults(random.nextLong(), new SystemScheduler());
    errors.stallFor(STALL);
    turn = random.nextInt(KINDS.size());
  }

  /** Returns whether injected faults explain an error that reached a caller. */
  public static boolean explains(IOException error, boolean tiered) {
    for (Throwable cause = error; cause != null; cause = cause.getCause()) {
      if (cause instanceof OriginFault) {
        return true;
      }
    }
    // A dirty block that was destroyed is an error long after the fault.
    return tiered
        && !(error instanceof CacheFullException || error instanceof ClosedChannelException);
  }

  /** Returns how often each fault has been injected. */
  public Map<Fault, Long> injected() {
    Map<Fault, Long> counts = new EnumMap<>(Fault.class);
    for (Fault fault : Fault.values()) {
      counts.put(fault, errors.injected(fault) + corruption.injected(fault));
    }
    return counts;
  }

  /** Starts the next burst, and returns its kind. */
  Fault startBurst() {
    Fault fault = KINDS.get(turn++ % KINDS.size());
    Faults faults = fault.isSilent() ? corruption : errors;
    double often = fault == Fault.STALL ? 0.002 : fault == Fault.FORCE_ERROR ? 0.2 : 0.01;
    // A cache device is read far more often than written, and may be mistreated at will.
    boolean onReads = fault == Fault.READ_ERROR || fault == Fault.STALL;
    faults.onDevices(fault, onReads || random.nextBoolean() ? often : 0.25);
    if (tier != null) {
      faults.onDevice(tier, fault, often / 2);
    }
    if (!fault.isSilent() && (failsOrigin || fault == Fault.STALL)) {
      faults.onOrigin(fault, often);
    }
    return fault;
  }

  void heal() {
    errors.heal();
    corruption.heal();
  }

  Storage around(Storage storage) {
    return new ForwardingStorage(new FaultyStorage(storage, errors)) {
      @Override
      public Device openDevice(Path path) throws IOException {
        Device intact = super.openDevice(path);
        long spared = path.equals(tier) ? sparedBytes : 0;
        Storage opened =
            new ForwardingStorage(storage) {
              @Override
              public Device openDevice(Path same) {
                return new ShieldedDevice(intact, spared);
              }
            };
        Device corrupting = new FaultyStorage(opened, corruption).openDevice(path);
        return new ForwardingDevice(corrupting) {
          @Override
          public void writeBuffered(ByteBuffer source, long position) throws IOException {
            (position < spared ? intact : corrupting).writeBuffered(source, position);
          }
        };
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

  /** Loses the blocks that are misdirected to the spared bytes, where no block belongs. */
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

  /** Marks the injected errors of the origin, which would look like those of a device. */
  private static final class MarkingFile extends ForwardingOriginFile {
    MarkingFile(OriginFile file) {
      super(file);
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      try {
        return super.read(target, position);
      } catch (IOException e) {
        throw marked(e);
      }
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      try {
        super.write(source, position);
      } catch (IOException e) {
        throw marked(e);
      }
    }

    @Override
    public void force(boolean metadata) throws IOException {
      try {
        super.force(metadata);
      } catch (IOException e) {
        throw marked(e);
      }
    }

    private static IOException marked(IOException e) {
      return String.valueOf(e.getMessage()).endsWith("(injected)") ? new OriginFault(e) : e;
    }
  }
}
