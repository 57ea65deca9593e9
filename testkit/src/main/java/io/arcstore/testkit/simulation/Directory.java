package io.arcstore.testkit.simulation;

import java.nio.file.FileAlreadyExistsException;
import java.nio.file.NoSuchFileException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.SplittableRandom;
import java.util.TreeMap;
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
    orphans.removeIf(orphan -> orphan.opens == 0);
    Set<Long> taken = new HashSet<>();
    visible.values().forEach(inode -> taken.add(inode.id.inode()));
    orphans.forEach(inode -> taken.add(inode.id.inode()));
    long number = 1;
    while (taken.contains(number)) {
      number++;
    }
    var inode = new Inode(number, now);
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

  void move(String from, String to, boolean replace, long now)
      throws NoSuchFileException, FileAlreadyExistsException {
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
    Map<String, Inode> added = new TreeMap<>();
    for (String name : moving) {
      added.put(to + name.substring(from.length()), require(name));
    }
    change(new Change(moving, added), now);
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
