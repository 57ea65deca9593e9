package io.arcstore.testkit.fault;

import io.arcstore.tunables.internal.time.Scheduler;
import java.nio.file.Path;
import java.time.Duration;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.Map;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/**
 * The switches and counters of a {@link FaultyStorage}. Any thread may change them at any time, and
 * they can outlive a pool. A probability is for each operation: 1 is always, 0 is off.
 */
public final class Faults {
  private final Scheduler scheduler;
  private final SplittableRandom random;
  private final Map<Fault, Double> origin = new EnumMap<>(Fault.class);
  private final Map<Fault, Double> everyDevice = new EnumMap<>(Fault.class);
  private final Map<Path, Map<Fault, Double>> byDevice = new HashMap<>();
  private final Map<Fault, Long> injected = new EnumMap<>(Fault.class);
  private volatile long stallNanos = Duration.ofMillis(200).toNanos();

  /** Starts with every fault off. Stalls wait on {@code scheduler}. */
  public Faults(long seed, Scheduler scheduler) {
    this.scheduler = scheduler;
    random = new SplittableRandom(seed);
  }

  /** Sets a fault on the origin, which takes no {@linkplain Fault#isSilent silent} ones. */
  public synchronized void onOrigin(Fault fault, double probability) {
    if (fault.isSilent()) {
      throw new IllegalArgumentException(fault + " is for devices only");
    }
    origin.put(fault, checked(probability));
  }

  /** Sets a fault on all devices that have no probability of their own for it. */
  public synchronized void onDevices(Fault fault, double probability) {
    everyDevice.put(fault, checked(probability));
  }

  /** Sets a fault on one device. */
  public synchronized void onDevice(Path device, Fault fault, double probability) {
    byDevice
        .computeIfAbsent(keyOf(device), unused -> new EnumMap<>(Fault.class))
        .put(fault, checked(probability));
  }

  /** Sets the length of a stall, which is 200 ms at first. */
  public void stallFor(Duration duration) {
    stallNanos = duration.toNanos();
  }

  /** Turns every fault off. The counts stay. */
  public synchronized void heal() {
    origin.clear();
    everyDevice.clear();
    byDevice.clear();
  }

  /** Returns how often a fault has been injected. */
  public synchronized long injected(Fault fault) {
    return injected.getOrDefault(fault, 0L);
  }

  static Path keyOf(Path device) {
    return device.toAbsolutePath().normalize();
  }

  /** Decides whether a fault strikes now, on a device or (for null) the origin, and counts it. */
  synchronized boolean strikes(Fault fault, @Nullable Path device) {
    double probability =
        device == null
            ? origin.getOrDefault(fault, 0.0)
            : byDevice
                .getOrDefault(device, everyDevice)
                .getOrDefault(fault, everyDevice.getOrDefault(fault, 0.0));
    if (probability == 0 || random.nextDouble() >= probability) {
      return false;
    }
    injected.merge(fault, 1L, Long::sum);
    return true;
  }

  synchronized long below(long bound) {
    return random.nextLong(bound);
  }

  void perhapsStall(@Nullable Path device) {
    if (strikes(Fault.STALL, device)) {
      scheduler.sleepUninterruptibly(stallNanos);
    }
  }

  private static double checked(double probability) {
    if (!(probability >= 0 && probability <= 1)) {
      throw new IllegalArgumentException("a probability is from 0 to 1, not " + probability);
    }
    return probability;
  }
}
