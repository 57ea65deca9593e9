package io.arcstore.testkit.simulation;

import static java.util.Objects.requireNonNull;

import io.arcstore.vdev.internal.FileId;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.SortedMap;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The names of one simulated origin. A folder exists while a name lies under it. Changes to names
 * reach the disk whole and in order, as on a journalling file system, and only forcing the
 * directory hurries them: forcing a file does not.
 */
final class Directory {
  private final SortedMap<String, Inode> visible = new TreeMap<>();
  private final SortedMap<String, Inode> durable = new TreeMap<>();
  private final List<Change> unsynced = new ArrayList<>();
  private final List<Inode> orphans = new ArrayList<>();
  private final SimulatedStorage machine;

  /** By the folder that each is mounted on, with a closing slash; the root's is under "". */
  private final NavigableMap<String, SimulatedVolume> volumes = new TreeMap<>();

  private final SimulatedVolume rootVolume;

  Directory(SimulatedStorage machine) {
    this.machine = machine;
    rootVolume = new SimulatedVolume(machine, this, 0);
    volumes.put("", rootVolume);
  }

  /** Returns the volume mounted on a folder, mounting a new one there if the folder is empty. */
  SimulatedVolume mount(String folder) {
    SimulatedVolume volume = volumes.get(folder.isEmpty() ? "" : folder + "/");
    if (volume == null) {
      if (!namesUnder(folder).isEmpty()) {
        throw new IllegalStateException("a volume would hide the files in " + folder);
      }
      volume = new SimulatedVolume(machine, this, volumes.size());
      volumes.put(folder + "/", volume);
    }
    return volume;
  }

  SimulatedVolume volumeOf(String name) {
    return volumes.descendingMap().entrySet().stream()
        .filter(mount -> name.startsWith(mount.getKey()))
        .map(Map.Entry::getValue)
        .findFirst()
        .orElse(rootVolume);
  }

  SimulatedVolume volumeOf(FileId id) {
    for (SimulatedVolume volume : volumes.values()) {
      if (volume.number == id.volume()) {
        return volume;
      }
    }
    return rootVolume;
  }

  /** Returns the files that have a name or are open. */
  Stream<Inode> files() {
    orphans.removeIf(orphan -> orphan.opens == 0);
    return Stream.concat(visible.values().stream(), orphans.stream()).distinct();
  }

  List<Inode> filesOn(SimulatedVolume volume) {
    return files().filter(inode -> inode.volume == volume).toList();
  }

  void snapshot(String folder, String copy) {
    List<String> names = namesUnder(folder);
    SimulatedVolume volume = mount(copy);
    Map<String, Inode> added = new TreeMap<>();
    for (String name : names) {
      added.put(
          copy + name.substring(folder.length()),
          requireNonNull(visible.get(name)).snapshotOn(volume));
    }
    visible.putAll(added);
    durable.putAll(added);
  }

  @Nullable Inode find(String name) {
    return visible.get(name);
  }

  Inode require(String name) throws NoSuchFileException {
    Inode inode = visible.get(name);
    if (inode == null) {
      throw new NoSuchFileException(name);
    }
    return inode;
  }

  List<String> names() {
    return List.copyOf(visible.keySet());
  }

  List<String> namesUnder(String folder) {
    return names().stream().filter(name -> name.startsWith(folder + "/")).toList();
  }

  int linkCount(Inode inode) {
    return Collections.frequency(visible.values(), inode);
  }

  /** Gives the new file the lowest free number, so that numbers are reused as eagerly as can be. */
  Inode create(String name, long now) {
    SimulatedVolume volume = volumeOf(name);
    Set<Long> taken = new HashSet<>();
    filesOn(volume).forEach(inode -> taken.add(inode.number));
    long number = 1;
    while (taken.contains(number)) {
      number++;
    }
    var inode = new Inode(volume, number, now);
    change(new Change(List.of(), Map.of(name, inode)), now);
    return inode;
  }

  void link(String name, String existing, long now) throws NoSuchFileException {
    change(new Change(List.of(), Map.of(name, require(existing))), now);
  }

  void delete(String name, long now) throws NoSuchFileException {
    require(name);
    change(new Change(List.of(name), Map.of()), now);
  }

  /** Renames a file or folder. A volume on that folder moves with it, and keeps its number. */
  void move(String from, String to, boolean replace, long now) throws FileSystemException {
    List<String> moving = namesUnder(from);
    if (moving.isEmpty()) {
      if (require(from).equals(find(to))) {
        return;
      }
      moving = List.of(from);
    }
    if ((find(to) != null && !replace) || !namesUnder(to).isEmpty()) {
      throw new FileAlreadyExistsException(to);
    }
    if (volumeOf(from) != volumeOf(to)) {
      throw new AtomicMoveNotSupportedException(from, to, "Invalid cross-device link");
    }
    SimulatedVolume mounted = volumes.remove(from + "/");
    if (mounted != null) {
      volumes.put(to + "/", mounted);
    }
    Map<String, Inode> added = new TreeMap<>();
    for (String name : moving) {
      added.put(to + name.substring(from.length()), require(name));
    }
    if (mounted == null) {
      change(new Change(moving, added), now);
    } else { // the files themselves do not notice
      syncNames();
      new Change(moving, added).applyTo(visible);
      new Change(moving, added).applyTo(durable);
    }
  }

  void syncNames() {
    unsynced.forEach(change -> change.applyTo(durable));
    unsynced.clear();
  }

  void syncAll() {
    syncNames();
    visible.values().forEach(inode -> inode.sync(true));
  }

  void processDied() {
    visible.values().forEach(inode -> inode.opens = 0);
    orphans.clear();
  }

  void losePower(SplittableRandom random) {
    unsynced.subList(random.nextInt(unsynced.size() + 1), unsynced.size()).clear();
    syncNames();
    visible.clear();
    visible.putAll(durable);
    visible.values().forEach(inode -> inode.losePower(random));
    processDied();
  }

  private void change(Change change, long now) {
    List<String> touched = new ArrayList<>(change.removed);
    touched.addAll(change.added.keySet());
    for (String name : touched) {
      Inode unlinked = visible.get(name);
      if (unlinked != null) {
        unlinked.statusChanged(now);
        if (unlinked.opens > 0) {
          orphans.add(unlinked);
        }
      }
    }
    change.added.values().forEach(inode -> inode.statusChanged(now));
    change.applyTo(visible);
    unsynced.add(change);
  }

  private record Change(List<String> removed, Map<String, Inode> added) {
    void applyTo(Map<String, Inode> names) {
      removed.forEach(names::remove);
      names.putAll(added);
    }
  }
}
