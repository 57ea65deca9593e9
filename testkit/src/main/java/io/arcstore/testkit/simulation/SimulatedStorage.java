package io.arcstore.testkit.simulation;

import static io.arcstore.vdev.internal.Vdev.ALIGNMENT;

import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.DeviceBusyException;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A machine whose disks are in memory; a path is only a name. The same seed and the same calls give
 * the same results. Any thread may use it.
 *
 * <p>Every call that would be a system call is one I/O, and they are numbered from 0. One accident
 * at a time can be planned for a number: {@link #failAt}, {@link #killAt} or {@link #cutPowerAt}. A
 * write that meets it is done in part, wholly or not at all; any other I/O is not done. After a
 * kill or a power cut the machine {@linkplain #isDown is down}: every I/O throws {@link
 * SimulatedFailure}, so the dead pool can be closed to no effect. Then {@link #restart} it. Handles
 * from before stay dead.
 */
public final class SimulatedStorage implements Storage {
  private static final long EPOCH_NANOS = 1_700_000_000_000_000_000L;

  /** Which disks an I/O goes to. */
  public enum Target {
    ORIGIN,
    DEVICE
  }

  private final SplittableRandom random;
  private final Map<Path, Directory> directories = new TreeMap<>();
  private final Map<Path, Contents> devices = new TreeMap<>();
  private final Set<Path> lockedDevices = new HashSet<>();
  private final Set<Target> broken = EnumSet.noneOf(Target.class);
  private final Map<Target, Long> failures = new EnumMap<>(Target.class);
  private @Nullable Plan plan;
  private @Nullable Consumer<String> tracer;
  private @Nullable Scheduler clock;
  private long tickNanos;
  private long time = EPOCH_NANOS;
  private long ioCount;
  private long bootId;
  private long process;
  private boolean down;

  public SimulatedStorage(long seed) {
    random = new SplittableRandom(seed);
    bootId = random.nextLong();
  }

  @Override
  public synchronized Origin openOrigin(Path root) throws IOException {
    io(process, Target.ORIGIN, "open", "the origin");
    return new SimulatedOrigin(this, directory(root), keyOf(root).toString().hashCode(), process);
  }

  @Override
  public synchronized Device openDevice(Path path) throws IOException {
    Path key = keyOf(path);
    io(process, Target.DEVICE, "open", String.valueOf(key.getFileName()));
    if (!lockedDevices.add(key)) {
      throw new DeviceBusyException(path);
    }
    return new SimulatedDevice(this, key, device(path), process);
  }

  @Override
  public synchronized long bootId() {
    return bootId;
  }

  /** Returns the number of I/Os so far, which is the number that the next one will have. */
  public synchronized long ioCount() {
    return ioCount;
  }

  /** Returns how many I/Os have been failed by plan. */
  public synchronized long failures(Target target) {
    return failures.getOrDefault(target, 0L);
  }

  /** Fails I/O number {@code io}; and if {@code lasting}, all later ones to the same target. */
  public synchronized void failAt(long io, boolean lasting) {
    plan = new Plan(io, null, lasting ? Accident.LASTING_FAILURE : Accident.FAILURE);
  }

  /** The same for the first I/O to {@code target} whose number is at least {@code io}. */
  public synchronized void failAt(long io, Target target, boolean lasting) {
    plan = new Plan(io, target, lasting ? Accident.LASTING_FAILURE : Accident.FAILURE);
  }

  /** Plans a {@link #kill} for I/O number {@code io}. */
  public synchronized void killAt(long io) {
    plan = new Plan(io, null, Accident.KILL);
  }

  /** Plans a {@link #cutPower} for I/O number {@code io}. */
  public synchronized void cutPowerAt(long io) {
    plan = new Plan(io, null, Accident.POWER_CUT);
  }

  /** Ends lasting failures, and cancels an accident that has not happened. */
  public synchronized void heal() {
    plan = null;
    broken.clear();
  }

  /** Kills the process: its handles die and its locks drop. What it wrote stays, still unsynced. */
  public synchronized void kill() {
    down = true;
    process++;
    lockedDevices.clear();
    directories.values().forEach(Directory::processDied);
  }

  /**
   * Kills the process and changes the boot id. Unsynced writes are dropped, torn at 512-byte
   * sectors and reordered. Unsynced names, sizes and times are lost independently of them.
   */
  public synchronized void cutPower() {
    kill();
    bootId = random.nextLong();
    directories.values().forEach(directory -> directory.losePower(random));
    devices.values().forEach(device -> device.losePower(random));
  }

  /** Returns whether the process has died and {@link #restart} has not been called since. */
  public synchronized boolean isDown() {
    return down;
  }

  /** Lets a new process open the disks. */
  public synchronized void restart() {
    down = false;
  }

  /** Makes everything durable, as sync(1) does. */
  public synchronized void sync() {
    directories.values().forEach(Directory::syncAll);
    devices.values().forEach(Contents::sync);
  }

  /** Returns another program's view of an origin. */
  public synchronized Outside outside(Path root) {
    return new Outside(this, directory(root));
  }

  /** Returns all of a device. */
  public synchronized byte[] deviceBytes(Path path) {
    return device(path).toArray();
  }

  /** Overwrites part of a device for good. It does not grow. */
  public synchronized void damageDevice(Path path, long position, byte[] bytes) {
    device(path).damage(position, bytes);
  }

  /** Cuts a device short or pads it with zeros, for good. Size 0 is as good as deleting it. */
  public synchronized void resizeDevice(Path path, long size) {
    device(path).resize(size);
    device(path).sync();
  }

  /**
   * From now on gives all changes within one tick of {@code scheduler} the same time, as Linux did
   * before 6.13. Without this, each change gets a time of its own and a stamp is proof at once.
   */
  public synchronized void useCoarseTimes(Scheduler scheduler, Duration tick) {
    clock = scheduler;
    tickNanos = tick.toNanos();
    time += tickNanos;
  }

  /** Has a line for each I/O sent to {@code lines}. */
  public synchronized void traceTo(Consumer<String> lines) {
    tracer = lines;
  }

  // The rest serves the handles, which hold this object's monitor.

  long changeTime() {
    return clock == null ? ++time : time + clock.nanoTime() / tickNanos * tickNanos;
  }

  synchronized long nanosUntilProof(FileStamp stamp) {
    return clock == null ? 0 : Math.max(0, stamp.changed() + tickNanos - time - clock.nanoTime());
  }

  boolean isAlive(long caller) {
    return caller == process && !down;
  }

  void unlock(Path device) {
    lockedDevices.remove(device);
  }

  /** Counts an I/O, and throws if it is not to be done. */
  void io(long caller, Target target, String what, String name) throws SimulatedFailure {
    Accident accident = count(caller, target, what, name);
    if (accident != null) {
      throw suffer(accident, target);
    }
  }

  int read(long caller, Target target, String name, Contents contents, ByteBuffer into, long at)
      throws SimulatedFailure {
    Accident accident = count(caller, target, "read", describe(name, into, at));
    if (accident != null) {
      for (int i = into.position(); i < into.limit(); i++) {
        into.put(i, (byte) 0xEE); // a failed read leaves anything in the buffer
      }
      throw suffer(accident, target);
    }
    return contents.read(into, at);
  }

  void write(
      long caller, Target target, String name, ByteBuffer from, long at, Consumer<ByteBuffer> sink)
      throws SimulatedFailure {
    boolean wasBroken = broken.contains(target);
    Accident accident = count(caller, target, "write", describe(name, from, at));
    if (accident == null) {
      sink.accept(from);
      return;
    }
    int length = from.remaining();
    long toPageEdge = Math.max(0, ((at + random.nextInt(length + 1)) & -ALIGNMENT) - at);
    int done = wasBroken ? 0 : random.nextInt(3) == 0 ? length : (int) toPageEdge;
    sink.accept(from.slice(from.position(), done));
    throw suffer(accident, target);
  }

  private String describe(String name, ByteBuffer buffer, long position) {
    if (position < 0) {
      throw new IllegalArgumentException("Negative position");
    }
    return tracer == null ? name : name + " " + position + "+" + buffer.remaining();
  }

  private @Nullable Accident count(long caller, Target target, String what, String name)
      throws SimulatedFailure {
    if (!isAlive(caller)) {
      throw new SimulatedFailure("the simulated process is dead");
    }
    long number = ioCount++;
    Accident accident = broken.contains(target) ? Accident.FAILURE : null;
    if (plan != null && number >= plan.io && (plan.target == null || plan.target == target)) {
      accident = plan.accident;
      plan = null;
    }
    if (tracer != null) {
      String outcome = accident == null ? "" : " -> " + accident;
      tracer.accept("#" + number + " " + target + " " + what + " " + name + outcome);
    }
    return accident;
  }

  private SimulatedFailure suffer(Accident accident, Target target) {
    if (accident == Accident.KILL) {
      kill();
    } else if (accident == Accident.POWER_CUT) {
      cutPower();
    } else {
      failures.merge(target, 1L, Long::sum);
      if (accident == Accident.LASTING_FAILURE) {
        broken.add(target);
      }
    }
    return new SimulatedFailure("simulated " + accident + " at I/O " + (ioCount - 1));
  }

  private Directory directory(Path root) {
    return directories.computeIfAbsent(keyOf(root), unused -> new Directory());
  }

  private Contents device(Path path) {
    return devices.computeIfAbsent(keyOf(path), unused -> new Contents());
  }

  private static Path keyOf(Path path) {
    return path.toAbsolutePath().normalize();
  }

  private enum Accident {
    FAILURE,
    LASTING_FAILURE,
    KILL,
    POWER_CUT
  }

  private record Plan(long io, @Nullable Target target, Accident accident) {}
}
