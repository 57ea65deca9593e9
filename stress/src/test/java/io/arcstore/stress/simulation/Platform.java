package io.arcstore.stress.simulation;

import io.arcstore.testkit.simulation.SimulatedStorage;
import io.arcstore.testkit.simulation.SimulatedVolume;
import io.arcstore.testkit.time.SteppedScheduler;
import java.util.List;
import java.util.SplittableRandom;

/**
 * How the kernel and the file systems of one run behave, drawn from its seed.
 *
 * @param coarseTimes whether file times tick every 4 ms, as before Linux 6.13
 * @param droppedShare how much of the unsynced writes a failed force drops
 * @param directIo whether reads see at once that a write was dropped
 * @param backgroundReadBytes the size of a sweep's or a fill's reads
 */
record Platform(
    Volumes volumes,
    boolean coarseTimes,
    double droppedShare,
    boolean directIo,
    int backgroundReadBytes) {

  /** What the origin lies on. */
  enum Volumes {
    /** One volume, whose stamps hold. */
    LOCAL,
    /** One whose times never change. */
    WITHOUT_TIMES,
    /** The same, and it numbers its inodes anew at each mount, as FUSE does. */
    WITHOUT_IDS,
    /** Two volumes under a local one, which repeat its inode numbers and swap their own. */
    NESTED,
    /** A volume without ids and a local one, both under a local one. */
    MIXED
  }

  static Platform draw(SplittableRandom random) {
    return new Platform(
        Volumes.values()[Math.max(0, random.nextInt(-3, Volumes.values().length))],
        random.nextInt(3) == 0,
        Math.min(1, random.nextInt(4) / 2.0),
        random.nextInt(3) > 0,
        (16 << 10) << random.nextInt(6));
  }

  void apply(SimulatedStorage disks, SteppedScheduler clock) {
    if (coarseTimes) {
      disks.useCoarseTimes(clock, Machine.TICK);
    }
    if (!directIo) {
      disks.readThroughPageCache();
    }
    disks.dropWritesOnFailedForce(droppedShare);
    disks.limitBackgroundReads(backgroundReadBytes);
    folders().forEach(folder -> disks.volume(Machine.ROOT, folder));
    if (volumes == Volumes.WITHOUT_TIMES) {
      disks.volume(Machine.ROOT, "").distrustStamps().freezeTimes();
    } else if (volumes == Volumes.WITHOUT_IDS || volumes == Volumes.MIXED) {
      withoutIds(disks).distrustIds().freezeTimes();
    }
  }

  /** Does what a remount may do to numbers, and returns false if that is nothing. */
  boolean renumber(SimulatedStorage disks, SplittableRandom random) {
    if (volumes == Volumes.NESTED) {
      int first = random.nextInt(3);
      disks.volume(Machine.ROOT, "v").renumber(1 + first);
      disks.volume(Machine.ROOT, "w").renumber(1 + (first + 1 + random.nextInt(2)) % 3);
    } else if (volumes == Volumes.WITHOUT_IDS || volumes == Volumes.MIXED) {
      withoutIds(disks).renumberInodes();
    }
    return volumes != Volumes.LOCAL && volumes != Volumes.WITHOUT_TIMES;
  }

  /** Returns where volumes are mounted. */
  List<String> folders() {
    return isNested() ? List.of("", "v", "w") : List.of("");
  }

  /** Returns the names that the store uses. */
  List<String> names() {
    return isNested()
        ? List.of("v/a", "v/b", "w/a", "a", "v/c", "w/b")
        : List.of("a", "b", "c", "d", "e");
  }

  String anyName(SplittableRandom random) {
    return names().get(random.nextInt(names().size()));
  }

  /** Returns a name on the same volume, so that a rename or link can reach it. */
  String nameBeside(String name, SplittableRandom random) {
    while (true) {
      String other = anyName(random);
      if (other.regionMatches(0, name, 0, name.length() - 1) && other.length() == name.length()) {
        return other;
      }
    }
  }

  private boolean isNested() {
    return volumes == Volumes.NESTED || volumes == Volumes.MIXED;
  }

  private SimulatedVolume withoutIds(SimulatedStorage disks) {
    return disks.volume(Machine.ROOT, isNested() ? "v" : "");
  }
}
