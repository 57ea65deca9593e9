package io.arcstore.tier.internal;

import static java.util.Objects.requireNonNull;

import io.arcstore.tier.internal.TrackedFile.Flag;
import io.arcstore.tier.internal.format.JournalRecord.FileState;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The tracked files by number, id and name. A name may lead to several, after a conflict. */
final class FileTable {
  private final Map<Integer, TrackedFile> byNumber = new HashMap<>();
  private final Map<FileId, TrackedFile> byId = new HashMap<>();
  private final TreeMap<String, TrackedFile> byName = new TreeMap<>();
  private long recordBytes;

  /** Returns the room that the recorded files take in a snapshot. */
  long recordBytes() {
    return recordBytes;
  }

  List<TrackedFile> all() {
    return List.copyOf(byNumber.values());
  }

  boolean contains(TrackedFile file) {
    return file.equals(byNumber.get(file.number));
  }

  @Nullable TrackedFile numbered(int number) {
    return byNumber.get(number);
  }

  TrackedFile ownerOf(long key) {
    return requireNonNull(byNumber.get(TrackedFile.numberOf(key)));
  }

  @Nullable TrackedFile withId(FileId id) {
    return byId.get(id);
  }

  List<TrackedFile> named(String name) {
    return List.copyOf(byName.subMap(name + '\0', name + '\1').values());
  }

  List<TrackedFile> under(String directory) {
    return List.copyOf(byName.subMap(directory + '/', directory + (char) ('/' + 1)).values());
  }

  /** Tracks a file, under the same number as last time if it can, since policies remember keys. */
  TrackedFile create(String name, FileStamp stamp) {
    int number = Long.hashCode(stamp.id().inode() + 31 * stamp.id().volume());
    while (byNumber.containsKey(number & (TrackedFile.NUMBERS - 1))) {
      number++;
    }
    var file = new TrackedFile(number & (TrackedFile.NUMBERS - 1), name, stamp);
    add(file);
    return file;
  }

  /** Changes any of a file's names, its id, {@code recorded}, {@code nameless} or ownership. */
  void update(TrackedFile file, Runnable change) {
    boolean tracked = contains(file);
    remove(file);
    change.run();
    if (tracked) {
      add(file);
    }
  }

  void add(TrackedFile file) {
    byNumber.put(file.number, file);
    if (!file.is(Flag.DISOWNED)) {
      byId.put(file.id(), file);
    }
    if (!file.nameless) {
      byName.put(nameKey(file), file);
    }
    recordBytes += file.recorded ? FileState.bytes(file.name, file.alias) : 0;
  }

  void remove(TrackedFile file) {
    if (byNumber.remove(file.number, file)) {
      byId.remove(file.id(), file);
      byName.remove(nameKey(file));
      recordBytes -= file.recorded ? FileState.bytes(file.name, file.alias) : 0;
    }
  }

  private static String nameKey(TrackedFile file) {
    return file.name + '\0' + file.number;
  }
}
