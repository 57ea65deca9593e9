package io.arcstore.l2arc.internal.index;

import io.arcstore.vdev.internal.FileNames;
import io.arcstore.vdev.internal.FileStamp;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The pool's files that the L2ARC knows, by number. It is changed under the index lock. */
public final class AttachedFiles {
  private final Map<Integer, L2File> byNumber = new ConcurrentHashMap<>();

  /** Takes no lock. */
  public @Nullable L2File get(int number) {
    return byNumber.get(number);
  }

  public void add(L2File file) {
    byNumber.put(file.number, file);
    file.attached = true;
  }

  public void remove(L2File file) {
    byNumber.remove(file.number, file);
    file.attached = false;
  }

  /** Returns what a device keeps of a file's name. */
  public static long hashOf(String name) {
    UUID digest = UUID.nameUUIDFromBytes(FileNames.toBytes(name));
    return digest.getMostSignificantBits() ^ digest.getLeastSignificantBits();
  }

  public void describe(L2File file, long nameHash, @Nullable FileStamp stamp, boolean durable) {
    file.nameHash = nameHash;
    file.stamp = stamp;
    file.durable = durable && stamp != null;
  }

  public void clearStamp(L2File file) {
    describe(file, file.nameHash, null, false);
  }

  /** Notes that a sweep has ended, unless the file came into doubt again meanwhile. */
  public void setVerified(L2File file, int doubts) {
    if (file.doubts == doubts) {
      file.unverified = false;
    }
  }
}
