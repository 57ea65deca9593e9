package io.arcstore.tier.internal;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.testkit.simulation.ExternalProcess;
import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.testkit.time.SteppedScheduler;
import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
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
import java.nio.file.AccessDeniedException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.FileAttribute;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.logging.Level;
import java.util.logging.Logger;

/** A tier of 1M on a simulated machine, with a stepped clock. */
final class TierFixture {
  static final int BLOCK = 4096;
  static final Path ROOT = Path.of("/hdd");
  static final Path DEVICE = Path.of("/ssd/tier");
  static final TierLayout LAYOUT = TierLayout.of(1 << 20, 0);
  static final int CAPACITY = LAYOUT.capacity();

  private static final Logger LOG = Logger.getLogger("io.arcstore");
  private static final Map<Map<String, Object>, Settings> PARSED = new ConcurrentHashMap<>();

  static {
    LOG.setLevel(Level.OFF); // thousands of planned failures
  }

  final SimulatedStorage machine;
  final ExternalProcess outside;
  final Map<String, Object> settings =
      new HashMap<>(Map.of("tier_device", DEVICE, "tier_size", "1M"));
  SteppedScheduler clock = new SteppedScheduler();
  Storage storage;
  LiveSettings live;
  Tier tier;

  TierFixture(long seed) {
    machine = new SimulatedStorage(seed);
    outside = machine.outside(ROOT);
    storage = machine;
  }

  static byte[] bytes(long seed, int length) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }

  static byte[] read(OriginFile file, long position, int length) throws IOException {
    ByteBuffer buffer = ByteBuffer.allocate(length);
    return Arrays.copyOf(buffer.array(), file.read(buffer, position));
  }

  static void write(OriginFile file, long position, byte[] bytes) throws IOException {
    file.write(ByteBuffer.wrap(bytes), position);
  }

  TierFixture set(String key, Object value) {
    settings.put(key, value);
    return this;
  }

  TierFixture open() throws IOException {
    live = new LiveSettings(PARSED.computeIfAbsent(Map.copyOf(settings), Settings::of));
    tier = Tier.open(storage.openOrigin(ROOT), storage, live, clock);
    return this;
  }

  /** Has each origin file that is opened from now on wrapped. */
  TierFixture wrapFiles(Function<OriginFile, ForwardingOriginFile> wrapper) {
    storage =
        new ForwardingStorage(machine) {
          @Override
          public Origin openOrigin(Path root) throws IOException {
            return new ForwardingOrigin(super.openOrigin(root)) {
              @Override
              protected ForwardingOriginFile wrap(OriginFile file) {
                return wrapper.apply(file);
              }
            };
          }
        };
    return this;
  }

  /** Has the origin that is opened from now on wrapped. */
  TierFixture wrapOrigin(UnaryOperator<Origin> wrapper) {
    storage =
        new ForwardingStorage(storage) {
          @Override
          public Origin openOrigin(Path root) throws IOException {
            return wrapper.apply(super.openOrigin(root));
          }
        };
    return this;
  }

  /** While {@code denying} is set, lets only a file's creator write it, as mode 444 does. */
  TierFixture denyWriting(String denied, AtomicBoolean denying) {
    return wrapOrigin(
        origin ->
            new ForwardingOrigin(origin) {
              @Override
              public OriginFile open(
                  String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
                  throws IOException {
                boolean exists = name.equals(denied) && outside.names().contains(name);
                if (exists && denying.get() && options.contains(WRITE)) {
                  throw new AccessDeniedException(name);
                }
                return super.open(name, options, attributes);
              }
            });
  }

  /** Has the device that is opened from now on fail its writes while {@code refusing} is set. */
  TierFixture refuseDeviceWrites(AtomicBoolean refusing) {
    storage =
        new ForwardingStorage(storage) {
          @Override
          public Device openDevice(Path path) throws IOException {
            return new ForwardingDevice(super.openDevice(path)) {
              @Override
              public void write(ByteBuffer source, long position) throws IOException {
                requireWritable();
                super.write(source, position);
              }

              @Override
              public void writeBuffered(ByteBuffer source, long position) throws IOException {
                requireWritable();
                super.writeBuffered(source, position);
              }

              private void requireWritable() throws IOException {
                if (refusing.get()) {
                  throw new IOException("Read-only file system");
                }
              }
            };
          }
        };
    return this;
  }

  void reopen() throws IOException {
    tier.close();
    open();
  }

  /** Ends the process, unless a planned accident has, and lets another start. */
  void crash(boolean power) {
    if (!machine.isDown()) {
      machine.heal();
      if (power) {
        machine.cutPower();
      } else {
        machine.kill();
      }
    }
    machine.restart();
    clock = new SteppedScheduler();
  }

  void tune(String key, Object value) {
    live.change(Map.of(key, value));
  }

  void advance(long millis) {
    clock.advance(Duration.ofMillis(millis));
  }

  /** Lets time pass while reading {@code file}, so that the tier is never idle. */
  void advanceUnderLoad(OriginFile file, long millis) throws IOException {
    for (long passed = 0; passed < millis; passed += 100) {
      read(file, 0, 1);
      advance(100);
    }
  }

  /** Puts a file of so many blocks on the origin's disk, and returns its contents. */
  byte[] existing(String name, int blocks) {
    byte[] bytes = bytes(name.hashCode(), blocks * BLOCK);
    outside.write(name, 0, bytes);
    machine.sync();
    return bytes;
  }

  OriginFile file(String name) throws IOException {
    return tier.open(name, Set.of(READ, WRITE, CREATE));
  }

  /** Writes, forces and closes. */
  void put(String name, long position, byte[] bytes) throws IOException {
    try (OriginFile file = file(name)) {
      write(file, position, bytes);
      file.force(true);
    }
  }

  byte[] contents(String name) throws IOException {
    try (OriginFile file = tier.open(name, Set.of(READ))) {
      return read(file, 0, (int) file.size() + 1);
    }
  }

  long stat(String name) {
    var all = new HashMap<String, Long>();
    tier.report(all::put);
    return all.get("tier_" + name);
  }

  long dirtyBlocks() {
    return stat("dirty_bytes") / BLOCK;
  }

  long usedBlocks() {
    return stat("used_bytes") / BLOCK;
  }

  boolean isMarked() {
    return outside.names().contains(Tier.MARKER);
  }

  /** Returns a list that receives each I/O from now on that contains {@code text}. */
  List<String> trace(String text) {
    var lines = new ArrayList<String>();
    machine.traceTo(
        line -> {
          if (line.contains(text)) {
            lines.add(line.substring(line.indexOf(' ') + 1));
          }
        });
    return lines;
  }

  /** Damages the slot that holds {@code block}. */
  void damage(byte[] block) {
    byte[] device = machine.deviceBytes(DEVICE);
    for (int slot = 0; slot < LAYOUT.slots(); slot++) {
      int at = (int) LAYOUT.slotStart(slot);
      if (Arrays.equals(device, at, at + BLOCK, block, 0, BLOCK)) {
        machine.damageDevice(DEVICE, at + 100, new byte[] {(byte) ~block[100]});
        return;
      }
    }
    throw new AssertionError("the block is not on the device");
  }
}
