package io.arcstore.tier.internal.state;

import static java.util.Objects.requireNonNull;

import io.arcstore.tier.internal.format.JournalRecord.FileState;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The tracked files by number, id and name. A name may lead to several, after a conflict. An id is
 * only a hint while its file is closed, since a remount may have changed it.
 */
public final class TrackedFiles {
  /** Can be walked without the state lock. A forgotten file stays here until it has no blocks. */
  private final Map<Integer, TrackedFile> byNumber = new ConcurrentHashMap<>();

  private final Map<FileId, TrackedFile> byId = new HashMap<>();
  private final TreeMap<String, TrackedFile> byName = new TreeMap<>();
  private long recordBytes;

  /** Returns the room that the recorded files take in a snapshot. */
  public long recordBytes() {
    return recordBytes;
  }

  /** Returns a live view of all files, the forgotten ones too, which needs no lock. */
  public Collection<TrackedFile> all() {
    return byNumber.values();
  }

  public @Nullable TrackedFile numbered(int number) {
    return byNumber.get(number);
  }

  TrackedFile ownerOf(long key) {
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
    setId(file, stamp.id());
    return file;
  }

  /** Gives a file the id that it has now, and makes it the one that this id leads to. */
  public void setId(TrackedFile file, FileId id) {
    removeId(file);
    FileStamp old = file.expected;
    file.expected = new FileStamp(id, old.size(), old.modified(), old.changed());
    file.indexedId = id;
    byId.put(id, file);
  }

  /** Changes any of a file's names, {@code recorded}, {@code nameless} or {@code ORPHANED}. */
  public void update(TrackedFile file, Runnable change) {
    removeName(file);
    change.run();
    file.recordBytes = FileState.bytes(file.name, file.alias);
    if (!file.nameless) {
      byName.put(nameKey(file), file);
    }
    recordBytes += file.recorded ? file.recordBytes : 0;
    if (file.is(Flag.ORPHANED)) {
      removeId(file);
    }
  }

  void add(TrackedFile file) {
    byNumber.put(file.number, file);
    byName.put(nameKey(file), file);
  }

  /** Makes a file unreachable by name and id. Its number stays taken until {@link #remove}. */
  void forget(TrackedFile file) {
    removeName(file);
    removeId(file);
    file.recorded = false;
    file.nameless = true;
    file.forgotten = true;
  }

  void remove(TrackedFile file) {
    forget(file);
    byNumber.remove(file.number, file);
  }

  private void removeName(TrackedFile file) {
    byName.remove(nameKey(file), file);
    recordBytes -= file.recorded ? file.recordBytes : 0;
  }

  private void removeId(TrackedFile file) {
    if (file.indexedId != null) {
      byId.remove(file.indexedId, file);
      file.indexedId = null;
    }
  }

  private static String nameKey(TrackedFile file) {
    return file.name + '\0' + file.number;
  }
}
