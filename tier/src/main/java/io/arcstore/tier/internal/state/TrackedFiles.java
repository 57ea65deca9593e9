package io.arcstore.tier.internal.state;

import static java.util.Objects.requireNonNull;

import io.arcstore.tier.internal.format.JournalRecord.FileState;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The tracked files by number, id and name. A name may lead to several, after a conflict. */
public final class TrackedFiles {
  private final Map<Integer, TrackedFile> byNumber = new HashMap<>();
  private final Map<FileId, TrackedFile> byId = new HashMap<>();
  private final TreeMap<String, TrackedFile> byName = new TreeMap<>();
  private long recordBytes;

  /** Returns the room that the recorded files take in a snapshot. */
  public long recordBytes() {
    return recordBytes;
  }

  public List<TrackedFile> all() {
    return List.copyOf(byNumber.values());
  }

  public boolean contains(TrackedFile file) {
    return file.equals(byNumber.get(file.number));
  }

  public @Nullable TrackedFile numbered(int number) {
    return byNumber.get(number);
  }

  public TrackedFile ownerOf(long key) {
    return requireNonNull(byNumber.get(TrackedFile.numberOf(key)));
  }

  public @Nullable TrackedFile withId(FileId id) {
    return byId.get(id);
  }

  public List<TrackedFile> named(String name) {
    return List.copyOf(byName.subMap(name + '\0', name + '\1').values());
  }

  public List<TrackedFile> under(String directory) {
    return List.copyOf(byName.subMap(directory + '/', directory + (char) ('/' + 1)).values());
  }

  /** Tracks a file, under the same number as last time if it can, since policies remember keys. */
  public TrackedFile create(String name, FileStamp stamp) {
    int number = Long.hashCode(stamp.id().inode() + 31 * stamp.id().volume());
    while (byNumber.containsKey(number & (TrackedFile.NUMBERS - 1))) {
      number++;
    }
    var file = new TrackedFile(number & (TrackedFile.NUMBERS - 1), name, stamp);
    add(file);
    return file;
  }

  /** Changes any of a file's names, its id, {@code recorded}, {@code nameless} or ownership. */
  public void update(TrackedFile file, Runnable change) {
    boolean tracked = contains(file);
    remove(file);
    change.run();
    if (tracked) {
      add(file);
    }
  }

  public void add(TrackedFile file) {
    byNumber.put(file.number, file);
    if (!file.is(Flag.ORPHANED)) {
      byId.put(file.id(), file);
    }
    if (!file.nameless) {
      byName.put(nameKey(file), file);
    }
    recordBytes += file.recorded ? FileState.bytes(file.name, file.alias) : 0;
  }

  public void remove(TrackedFile file) {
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
