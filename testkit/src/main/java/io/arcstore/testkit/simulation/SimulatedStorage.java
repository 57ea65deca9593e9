package io.arcstore.testkit.simulation;

import static io.arcstore.vdev.internal.Vdev.ALIGNMENT;

import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.DeviceBusyException;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.List;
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
 *
 * <p>Linux's harsher ways are off until asked for: {@link #dropWritesOnFailedForce}, {@link
 * #readThroughPageCache}, {@link #loseVolumes}, and the methods of a {@link #volume} or a {@link
 * #device}.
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
  private final Map<Path, DeviceFile> devices = new TreeMap<>();
  private final Map<Target, Long> losses = new EnumMap<>(Target.class);
  private final Set<Target> broken = EnumSet.noneOf(Target.class);
  private final Map<Target, Long> failures = new EnumMap<>(Target.class);
  private final Map<Target, Long> syncFailures = new EnumMap<>(Target.class);
  private @Nullable Plan plan;
  private @Nullable Consumer<String> tracer;
  private @Nullable Scheduler clock;
  private long tickNanos;
  private long time = EPOCH_NANOS;
  private long ioCount;
  private long bootId;
  private long process;
  private boolean down;
  private double droppedShare;
  private boolean pageCacheReads;
  private int backgroundReadBytes = OriginFile.LARGEST_BACKGROUND_READ;

  public SimulatedStorage(long seed) {
    random = new SplittableRandom(seed);
    bootId = random.nextLong();
  }

  @Override
  public synchronized Origin openOrigin(Path root) throws IOException {
    Opener opener = opener(Target.ORIGIN);
    io(opener, "open", "the origin");
    return new SimulatedOrigin(this, directory(root), keyOf(root).toString().hashCode(), opener);
  }

  @Override
  public synchronized Device openDevice(Path path) throws IOException {
    Path key = keyOf(path);
    DeviceFile file = device(key);
    Opener opener = opener(Target.DEVICE);
    if (!down) {
      file.perhapsHang("open " + key.getFileName(), () -> {});
    }
    io(opener, "open", String.valueOf(key.getFileName()));
    if (file.folderMissing) {
      throw new NoSuchFileException(path.toString());
    }
    if (file.locked) {
      throw new DeviceBusyException(path);
    }
    file.locked = true;
    return new SimulatedDevice(this, key, file, opener);
  }

  @Override
  public synchronized long bootId() {
    return bootId;
  }

  /** Returns the number of I/Os so far, which is the number that the next one will have. */
  public synchronized long ioCount() {
    return ioCount;
  }

  /** Returns how many I/Os have failed: by plan, for want of space, or on a lost volume. */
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

  /** Fails the first force whose number is at least {@code io}. */
  public synchronized void failForceAt(long io) {
    plan = new Plan(io, null, Accident.FORCE_FAILURE);
  }

  /**
   * Just before I/O number {@code io}, fails the write-back of every file on the disks that it goes
   * to. The I/O itself is done, and each file's next force throws.
   */
  public synchronized void failWriteBackAt(long io) {
    plan = new Plan(io, null, Accident.WRITE_BACK_FAILURE);
  }

  /**
   * Returns how often unsynced writes were put at risk: by failed forces or write-backs, or loss.
   */
  public synchronized long syncFailures(Target target) {
    return syncFailures.getOrDefault(target, 0L);
  }

  /** Returns whether the page cache still shows any write that was dropped. */
  public synchronized boolean showsLostBytes(Target target) {
    return contentsOn(target).stream().anyMatch(Contents::showsLostBytes);
  }

  /** Plans {@link #loseVolumes} for I/O number {@code io}, on the disks that it goes to. */
  public synchronized void loseVolumesAt(long io) {
    plan = new Plan(io, null, Accident.VOLUME_LOSS);
  }

  /**
   * Has the origin's volumes, or the devices', drop out and be mounted again. Unsynced changes are
   * lost as in a power cut, but the process and the boot id stay. Handles from before fail for
   * good.
   */
  public synchronized void loseVolumes(Target target) {
    losses.merge(target, 1L, Long::sum);
    syncFailures.merge(target, 1L, Long::sum);
    loseUnsynced(target);
  }

  /** Returns how often {@code target} has been {@linkplain #loseVolumes lost}. */
  public synchronized long volumeLosses(Target target) {
    return losses.getOrDefault(target, 0L);
  }

  /**
   * Has each force that fails by plan drop this share of its file's unsynced writes, as Linux may.
   * The retry then succeeds without them. At first the share is 0.
   */
  public synchronized void dropWritesOnFailedForce(double share) {
    droppedShare = share;
  }

  /**
   * Has dropped writes stay readable until {@link #dropCleanPages}, as they do without O_DIRECT.
   * They outlive a kill. Otherwise reads see the disk's bytes at once.
   */
  public synchronized void readThroughPageCache() {
    pageCacheReads = true;
  }

  /** Evicts the page cache's clean pages, so that dropped writes revert to what the disk has. */
  public synchronized void dropCleanPages(Target target) {
    contentsOn(target).forEach(Contents::dropCleanPages);
  }

  /** Has another program take the errors of failed write-backs, so that no later force does. */
  public synchronized void reportPendingErrors() {
    for (Target target : Target.values()) {
      contentsOn(target).forEach(contents -> contents.errorPending = false);
    }
  }

  /** Sets what the origin's files advise for a background read, a power of two. */
  public synchronized void limitBackgroundReads(int bytes) {
    backgroundReadBytes = bytes;
  }

  /** Returns the volume on a folder of an origin, mounting one if need be. The root's is on "". */
  public synchronized SimulatedVolume volume(Path root, String folder) {
    return directory(root).mount(folder);
  }

  /** Returns the device at a path, which need not have been opened yet. */
  public synchronized DeviceFile device(Path path) {
    return devices.computeIfAbsent(keyOf(path), unused -> new DeviceFile(this));
  }

  /** Ends lasting failures and hangs, and cancels an accident that has not happened. */
  public synchronized void heal() {
    plan = null;
    broken.clear();
    devices.values().forEach(DeviceFile::heal);
  }

  /** Kills the process: its handles die and its locks drop. What it wrote stays, still unsynced. */
  public synchronized void kill() {
    down = true;
    process++;
    devices.values().forEach(device -> device.locked = false);
    directories.values().forEach(Directory::processDied);
  }

  /**
   * Kills the process and changes the boot id. Unsynced writes are dropped, torn at 512-byte
   * sectors and reordered. Unsynced names, sizes and times are lost independently of them.
   */
  public synchronized void cutPower() {
    kill();
    bootId = random.nextLong();
    loseUnsynced(Target.ORIGIN);
    loseUnsynced(Target.DEVICE);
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
    devices.values().forEach(device -> device.contents.sync());
  }

  /** Returns another program's view of an origin. */
  public synchronized ExternalProcess outside(Path root) {
    return new ExternalProcess(this, directory(root));
  }

  /** Returns all of a device. */
  public synchronized byte[] deviceBytes(Path path) {
    return device(path).contents.toArray();
  }

  /** Overwrites part of a device for good. It does not grow. */
  public synchronized void damageDevice(Path path, long position, byte[] bytes) {
    device(path).contents.damage(position, bytes);
  }

  /** Cuts a device short or pads it with zeros, for good. Size 0 is as good as deleting it. */
  public synchronized void resizeDevice(Path path, long size) {
    device(path).contents.resize(size);
    device(path).contents.sync();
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

  synchronized int backgroundReadBytes() {
    return backgroundReadBytes;
  }

  boolean isAlive(Opener caller) {
    return caller.process == process && !down && caller.mount == volumeLosses(caller.target);
  }

  void trace(String line) {
    if (tracer != null) {
      tracer.accept(line);
    }
  }

  /** Counts an I/O, and throws if it is not to be done. */
  void io(Opener caller, String what, String name) throws SimulatedFailure {
    Accident accident = count(caller, what, name);
    if (accident != null) {
      throw suffer(accident, caller.target);
    }
  }

  int read(Opener caller, String name, Contents contents, ByteBuffer into, long at)
      throws SimulatedFailure {
    Accident accident = count(caller, "read", describe(name, into, at));
    if (accident != null) {
      for (int i = into.position(); i < into.limit(); i++) {
        into.put(i, (byte) 0xEE); // a failed read leaves anything in the buffer
      }
      throw suffer(accident, caller.target);
    }
    return contents.read(into, at);
  }

  /** Writes to {@code sink}, which has space for the first {@code room} bytes. */
  void write(
      Opener caller, String name, ByteBuffer from, long at, int room, Consumer<ByteBuffer> sink)
      throws SimulatedFailure {
    boolean wasBroken = broken.contains(caller.target);
    Accident accident = count(caller, "write", describe(name, from, at));
    int length = from.remaining();
    if (accident == null && room == length) {
      sink.accept(from);
      return;
    }
    if (accident == null) {
      sink.accept(from.slice(from.position(), room));
      throw noSpace(caller);
    }
    long toPageEdge = Math.max(0, ((at + random.nextInt(length + 1)) & -ALIGNMENT) - at);
    int done = wasBroken ? 0 : random.nextInt(3) == 0 ? length : (int) toPageEdge;
    sink.accept(from.slice(from.position(), Math.min(done, room)));
    throw suffer(accident, caller.target);
  }

  void force(Opener caller, String what, String name, Contents contents) throws SimulatedFailure {
    Accident accident = count(caller, what, name);
    if (accident != null) {
      if (accident == Accident.FAILURE || accident == Accident.LASTING_FAILURE) {
        dropWrites(caller.target, contents, droppedShare);
      }
      throw suffer(accident, caller.target);
    }
    contents.sync();
    if (contents.errorPending) {
      contents.errorPending = false;
      syncFailures.merge(caller.target, 1L, Long::sum);
      throw fail(caller.target, "Input/output error (a simulated write-back failed)");
    }
  }

  void failWriteBack(Target target, Contents contents) {
    if (!contents.isSynced()) {
      dropWrites(target, contents, 1);
      contents.errorPending = true;
    }
  }

  SimulatedFailure noSpace(Opener caller) {
    return fail(caller.target, "No space left on device");
  }

  private SimulatedFailure fail(Target target, String message) {
    failures.merge(target, 1L, Long::sum);
    trace("  -> " + message);
    return new SimulatedFailure(message);
  }

  private void dropWrites(Target target, Contents contents, double share) {
    syncFailures.merge(target, 1L, Long::sum);
    if (share > 0) {
      contents.dropWrites(share, random);
    }
    if (!pageCacheReads) {
      contents.dropCleanPages();
    }
  }

  private String describe(String name, ByteBuffer buffer, long position) {
    if (position < 0) {
      throw new IllegalArgumentException("Negative position");
    }
    return tracer == null ? name : name + " " + position + "+" + buffer.remaining();
  }

  private @Nullable Accident count(Opener caller, String what, String name)
      throws SimulatedFailure {
    Target target = caller.target;
    if (caller.process != process || down) {
      throw new SimulatedFailure("the simulated process is dead");
    }
    if (!isAlive(caller)) {
      throw fail(target, "Input/output error (the simulated volume was lost)");
    }
    long number = ioCount++;
    Accident accident = broken.contains(target) ? Accident.FAILURE : null;
    if (plan != null && plan.isDue(number, target, what)) {
      accident = plan.accident == Accident.FORCE_FAILURE ? Accident.FAILURE : plan.accident;
      plan = null;
    }
    if (tracer != null) {
      String outcome = accident == null ? "" : " -> " + accident;
      tracer.accept("#" + number + " " + target + " " + what + " " + name + outcome);
    }
    if (accident == Accident.WRITE_BACK_FAILURE) {
      contentsOn(target).forEach(contents -> failWriteBack(target, contents));
      return broken.contains(target) ? Accident.FAILURE : null;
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
      } else if (accident == Accident.VOLUME_LOSS) {
        loseVolumes(target);
      }
    }
    return new SimulatedFailure("simulated " + accident + " at I/O " + (ioCount - 1));
  }

  private Directory directory(Path root) {
    return directories.computeIfAbsent(keyOf(root), unused -> new Directory(this));
  }

  private List<Contents> contentsOn(Target target) {
    return target == Target.DEVICE
        ? devices.values().stream().map(device -> device.contents).toList()
        : directories.values().stream().flatMap(Directory::files).map(f -> f.contents).toList();
  }

  private Opener opener(Target target) {
    return new Opener(process, target, volumeLosses(target));
  }

  private void loseUnsynced(Target target) {
    if (target == Target.ORIGIN) {
      directories.values().forEach(directory -> directory.losePower(random));
    } else {
      for (DeviceFile device : devices.values()) {
        device.contents.losePower(random);
        device.locked = false;
      }
    }
  }

  private static Path keyOf(Path path) {
    return path.toAbsolutePath().normalize();
  }

  private enum Accident {
    FAILURE,
    LASTING_FAILURE,
    KILL,
    POWER_CUT,
    VOLUME_LOSS,
    FORCE_FAILURE,
    WRITE_BACK_FAILURE
  }

  /** Who opened a handle, and on which mount of its disks. */
  record Opener(long process, Target target, long mount) {}

  private record Plan(long io, @Nullable Target target, Accident accident) {
    boolean isDue(long number, Target to, String what) {
      return number >= io
          && (target == null || target == to)
          && (accident != Accident.FORCE_FAILURE || what.startsWith("force"));
    }
  }
}
