package io.arcstore.tier.internal;

import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.testkit.simulation.SimulatedStorage.Target;
import io.arcstore.tier.internal.origin.ConflictException;
import io.arcstore.tier.internal.state.DamagedBlockException;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;

/**
 * Random work on a rig, with a model of what a crash may leave. Each byte, each length and the set
 * of names must then be one that was current at some time since it was last forced.
 */
final class CrashWorkload {
  private static final String[] NAMES = {"a", "b", "dir/c", "dir/d"};
  private static final String[] MODES = {"writeback", "writethrough", "readproxy", "proxy"};
  private static final String[] POLICIES = {"smq", "mq", "active-inactive", "hitset", "cleaner"};

  private static final class ModelFile {
    /** Oldest first: the last forced contents, and all since. */
    final List<byte[]> states = new ArrayList<>();

    /** The states from here on are those that a kill may leave. */
    int returned;

    OriginFile handle;

    ModelFile(byte[] contents) {
      states.add(contents);
    }

    byte[] current() {
      return states.get(states.size() - 1);
    }
  }

  private final TierFixture rig;
  private final SplittableRandom random;
  private final int mostBlocks;
  private final List<Map<String, ModelFile>> namings = new ArrayList<>();
  private final Map<FileStamp, byte[]> stamps = new HashMap<>();
  private int returnedNaming;

  /** Starts with one file on the origin. Files grow to about {@code mostBlocks}. */
  CrashWorkload(TierFixture rig, long seed, int mostBlocks) {
    this.rig = rig;
    this.mostBlocks = mostBlocks;
    random = new SplittableRandom(seed);
    namings.add(new TreeMap<>(Map.of("a", new ModelFile(rig.existing("a", mostBlocks / 2)))));
  }

  /** Takes steps until an I/O fails, and returns whether all were done. */
  boolean run(int steps) {
    try {
      for (int step = 0; step < steps && !rig.machine.isDown(); step++) {
        step();
        returnedNaming = namings.size() - 1;
        names().values().forEach(file -> file.returned = file.states.size() - 1);
      }
      return !rig.machine.isDown();
    } catch (IOException e) {
      if (e instanceof ConflictException
          || e instanceof DamagedBlockException d && !isSimulated(d)) {
        throw new AssertionError("nobody else has touched the disks", e);
      }
      return false;
    }
  }

  /** Checks what a reopened tier holds, and goes on from there with everything forced. */
  void verify(boolean powerWasCut) throws IOException {
    assertThat(rig.stat("conflicts")).as("conflicts").isZero();
    var found = new TreeMap<String, byte[]>();
    for (String name : rig.outside.names()) {
      if (!name.equals(Tier.MARKER)) {
        found.put(name, rig.contents(name));
        assertThat(rig.outside.read(name).length).as(name).isEqualTo(found.get(name).length);
        FileStamp stamp = rig.tier.stamp(name);
        if (!powerWasCut || stamp.changed() < 0) {
          checkStamp(stamp, found.get(name));
        }
      }
    }
    assertThat(namings.subList(powerWasCut ? 0 : returnedNaming, namings.size()))
        .as("a past that explains %s", found.keySet())
        .anyMatch(
            naming ->
                naming.keySet().equals(found.keySet())
                    && found.keySet().stream()
                        .allMatch(name -> allows(naming.get(name), found.get(name), powerWasCut)));
    assertThat(rig.dirtyBlocks() == 0 || rig.isMarked()).as("marked while dirty").isTrue();
    var fresh = new TreeMap<String, ModelFile>();
    for (var file : found.entrySet()) {
      fresh.put(file.getKey(), new ModelFile(file.getValue()));
      rig.put(file.getKey(), 0, new byte[0]);
    }
    rig.tier.forceDirectory("");
    stamps.keySet().removeIf(stamp -> powerWasCut && stamp.changed() >= 0);
    namings.clear();
    namings.add(fresh);
    returnedNaming = 0;
  }

  /** Cleans the tier, and checks that the origin alone then has every byte. */
  void verifyCleaned() throws IOException {
    rig.tune("tier_policy", "cleaner");
    rig.tier.close();
    assertThat(rig.outside.names()).containsExactlyElementsOf(names().keySet());
    for (var file : names().entrySet()) {
      assertThat(Arrays.mismatch(rig.outside.read(file.getKey()), file.getValue().current()))
          .as("first wrong byte of %s", file.getKey())
          .isEqualTo(-1);
    }
  }

  private static boolean isSimulated(IOException damage) {
    return damage.getCause() != null;
  }

  private static boolean allows(ModelFile file, byte[] found, boolean powerWasCut) {
    var states = file.states.subList(powerWasCut ? 0 : file.returned, file.states.size());
    var lengths = states.stream().mapToInt(state -> state.length).summaryStatistics();
    boolean allowed = found.length >= lengths.getMin() && found.length <= lengths.getMax();
    for (int at = 0, last = 0; allowed && at < found.length; at++) {
      int tried = 0;
      for (; tried < states.size() && byteAt(states.get(last), at) != found[at]; tried++) {
        last = (last + 1) % states.size();
      }
      allowed = tried < states.size();
    }
    return allowed;
  }

  private static byte byteAt(byte[] state, int at) {
    return at < state.length ? state[at] : 0;
  }

  private Map<String, ModelFile> names() {
    return namings.get(namings.size() - 1);
  }

  private void step() throws IOException {
    String name = NAMES[random.nextInt(NAMES.length)];
    ModelFile file = opened(name);
    int size = file.current().length;
    int dice = random.nextInt(100);
    if (dice < 40) {
      write(file);
    } else if (dice < 58) {
      force(file, random.nextBoolean());
    } else if (dice < 68) {
      read(file, random.nextInt(size + 1), random.nextInt(8 * TierFixture.BLOCK));
    } else if (dice < 72) {
      int newSize = random.nextInt(size + 1) & (random.nextBoolean() ? -1 : -TierFixture.BLOCK);
      file.states.add(Arrays.copyOf(file.current(), newSize));
      file.handle.truncate(newSize);
    } else if (dice < 78) {
      relink(name, file);
      return;
    } else if (dice < 80) {
      rig.tier.forceDirectory("");
      namings.subList(0, namings.size() - 1).clear();
      returnedNaming = 0;
    } else if (dice < 85) {
      migrate(file, random.nextInt(size + 1), random.nextInt(size + 1));
    } else if (dice < 88) {
      retune();
    } else if (dice < 94) {
      letTimePass(random.nextBoolean() ? 100 : 2500);
    } else {
      close(file);
    }
    if (random.nextInt(4) == 0) {
      checkStamp(rig.tier.stamp(name), file.current());
      assertThat(rig.outside.read(name).length).as(name).isEqualTo(file.current().length);
    }
  }

  private static void force(ModelFile file, boolean metadata) throws IOException {
    file.handle.force(metadata);
    file.states.subList(0, file.states.size() - 1).clear();
    file.returned = 0;
  }

  /** A sync that fails in the background may lose unforced writes, but then a force must say so. */
  private void letTimePass(long millis) throws IOException {
    long failures = failures();
    rig.advance(millis);
    if (failures() > failures) {
      for (String name : names().keySet()) {
        force(opened(name), false);
      }
    }
  }

  private long failures() {
    return rig.machine.failures(Target.ORIGIN) + rig.machine.failures(Target.DEVICE);
  }

  private ModelFile opened(String name) throws IOException {
    if (!names().containsKey(name)) {
      var next = new TreeMap<>(names());
      next.put(name, new ModelFile(new byte[0]));
      namings.add(next);
    }
    ModelFile file = names().get(name);
    if (file.handle == null) {
      file.handle = rig.file(name);
    }
    return file;
  }

  private void close(ModelFile file) throws IOException {
    if (file != null && file.handle != null) {
      file.handle.close();
      file.handle = null;
    }
  }

  private void write(ModelFile file) throws IOException {
    int size = file.current().length;
    int limit = mostBlocks * TierFixture.BLOCK;
    int position = random.nextInt(4) == 0 && size < limit ? size : random.nextInt(limit);
    int length = 1 + random.nextInt(random.nextInt(10) == 0 ? limit / 2 : 3 * TierFixture.BLOCK);
    if (random.nextBoolean()) {
      position &= -TierFixture.BLOCK;
      length = (length + TierFixture.BLOCK - 1) & -TierFixture.BLOCK;
    }
    byte[] bytes = TierFixture.bytes(random.nextLong(), length);
    byte[] next = Arrays.copyOf(file.current(), Math.max(size, position + length));
    System.arraycopy(bytes, 0, next, position, length);
    file.states.add(next);
    TierFixture.write(file.handle, position, bytes);
  }

  private void read(ModelFile file, int position, int length) throws IOException {
    int end = Math.min(file.current().length, position + length);
    byte[] expected = Arrays.copyOfRange(file.current(), position, end);
    assertThat(Arrays.mismatch(TierFixture.read(file.handle, position, length), expected))
        .as("first wrong byte read")
        .isEqualTo(-1);
  }

  /** Renames or deletes. A file that loses its name while open must stay readable. */
  private void relink(String name, ModelFile file) throws IOException {
    String to = NAMES[random.nextInt(NAMES.length)];
    ModelFile loser = names().get(to);
    if (random.nextBoolean()) {
      close(file);
      close(loser);
    }
    var next = new TreeMap<>(names());
    next.remove(name);
    if (!to.equals(name)) {
      next.put(to, file);
    }
    namings.add(next);
    if (to.equals(name)) {
      rig.tier.delete(name);
    } else {
      rig.tier.move(name, to, REPLACE_EXISTING);
    }
    if (loser != null && loser.handle != null) {
      read(loser, 0, loser.current().length);
      close(loser);
    }
  }

  private void migrate(ModelFile file, int position, int length) throws IOException {
    switch (random.nextInt(3)) {
      case 0 -> rig.tier.promote(file.handle, position, length);
      case 1 -> rig.tier.flush(file.handle, position, length);
      default -> rig.tier.evict(file.handle, position, length);
    }
  }

  private void retune() {
    boolean home = random.nextBoolean();
    rig.tune("tier_mode", MODES[home ? 0 : random.nextInt(MODES.length)]);
    rig.tune("tier_policy", POLICIES[home ? 2 * random.nextInt(2) : random.nextInt(5)]);
  }

  private void checkStamp(FileStamp stamp, byte[] contents) {
    byte[] earlier = stamps.put(stamp, contents);
    assertThat(earlier == null || Arrays.equals(earlier, contents))
        .as("%s stands for one contents only", stamp)
        .isTrue();
  }
}
