package io.arcstore.vdev.internal.disk;

import static java.util.Objects.requireNonNull;

import io.arcstore.vdev.internal.FileNames;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The volumes under a root, each found when a file on it is first seen.
 *
 * <p>The kernel hands out device numbers at mount time, so they only serve to look a volume up. The
 * number that goes into file ids is 0 for the root's volume. For any other it is a hash of the
 * volume's type and of where it sits, which is the same after a remount.
 */
final class Volumes {
  /** A volume, and the {@linkplain #signatureOf signature} that it had when it was found. */
  private record Mounted(Volume volume, String signature) {}

  private final Path root;
  private final Map<Long, Mounted> byDevice = new ConcurrentHashMap<>();
  private final Map<Long, Volume> byNumber = new ConcurrentHashMap<>();

  Volumes(Path root) {
    this.root = root;
  }

  /** Returns the volume of a file that {@code stat} has just found on {@code device}. */
  Volume holding(Path file, long device) throws IOException {
    Mounted known = byDevice.get(device);
    Volume volume;
    if (known != null
        && (known.volume.isPinned() || known.signature.equals(signatureOf(known.volume)))) {
      volume = known.volume;
    } else {
      Volume found = discover(file, device);
      var fresh = new Mounted(found, signatureOf(found));
      // Of two threads that find a volume at once, both must use the same object.
      volume = byDevice.merge(device, fresh, (old, same) -> old.equals(known) ? fresh : old).volume;
    }
    if (!volume.equals(byNumber.get(volume.number))) {
      byNumber.put(volume.number, volume);
    }
    return volume;
  }

  /** Returns the volume that was last seen with this number, if any was. */
  @Nullable Volume numbered(long number) {
    return byNumber.get(number);
  }

  /** Follows a renamed directory, so that the files of the volumes under it keep their ids. */
  void moved(Path from, Path to) {
    for (Volume volume : byNumber.values()) {
      if (volume.top().startsWith(from)) {
        volume.movedTo(to.resolve(from.relativize(volume.top())));
      }
    }
  }

  static long hash(String text) {
    UUID digest = UUID.nameUUIDFromBytes(FileNames.toBytes(text));
    return digest.getMostSignificantBits() ^ digest.getLeastSignificantBits();
  }

  private Volume discover(Path file, long device) throws IOException {
    if (deviceOf(root) == device) {
      return Volume.ofType(KernelMounts.typeOf(root, device), 0, device, root);
    }
    Path top = file.toRealPath();
    while (top.getParent() != null && deviceOf(top.getParent()) == device) {
      top = requireNonNull(top.getParent());
    }
    String type = KernelMounts.typeOf(top, device);
    Path place = top.startsWith(root) ? root.relativize(top) : top;
    long number = hash(type + " " + FileNames.spell(place));
    while (number == 0 || isTakenElsewhere(number, top)) {
      number++;
    }
    return Volume.ofType(type, number, device, top);
  }

  /** That happens when we have moved a volume, and another now sits in its old place. */
  private boolean isTakenElsewhere(long number, Path top) {
    Volume holder = byNumber.get(number);
    return holder != null && !holder.top().equals(top);
  }

  /**
   * Describes what is mounted at a volume's place now. The size tells a trusted file system from
   * another that took over both its place and its device number.
   */
  private static String signatureOf(Volume volume) {
    try {
      Map<String, Object> stat = Files.readAttributes(volume.top(), "unix:dev,ino");
      long size = volume.isTrusted() ? volume.totalSpace() : 0;
      return stat.get("dev") + " " + stat.get("ino") + " " + size;
    } catch (IOException e) {
      System.getLogger("io.arcstore").log(Level.DEBUG, "cannot examine " + volume.top(), e);
      return UUID.randomUUID().toString();
    }
  }

  private static long deviceOf(Path path) throws IOException {
    return (Long) Files.getAttribute(path, "unix:dev");
  }
}
