package io.arcstore.arc.internal.memory;

import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;

/**
 * Makes {@link MappedMemory} in the first temporary folder where that is safe. It is safe where
 * touching a page cannot fail, for such a failure reaches Java as an {@link InternalError}. That
 * rules out a tmpfs, which allocates a page of the file at each first touch and may be full, and
 * file systems that depend on a server.
 */
final class MappedSource implements MemorySource {
  static final MappedSource INSTANCE =
      new MappedSource(
          List.of(System.getProperty("java.io.tmpdir"), "/var/tmp", "/tmp").stream()
              .distinct()
              .toList());

  private static final Pattern SAFE = Pattern.compile("ext[234]|xfs|btrfs|f2fs|zfs|apfs");
  private static final Pattern UNSAFE =
      Pattern.compile(".*tmpfs|hugetlbfs|.*fuse.*|nfs.*|cifs|smb.*|ceph|lustre|9p|virtiofs");
  private static final int PROBE_BYTES = 1 << 20;
  private static final int PROBE_ATTEMPTS = 3;

  private final List<String> folders;

  /** Whether each file system is safe, by its device number. */
  private final Map<Object, Boolean> verdicts = new ConcurrentHashMap<>();

  MappedSource(List<String> folders) {
    this.folders = folders;
  }

  @Override
  public Memory allocate(int wholeBytes, int pagedBytes) throws IOException {
    var reasons = new StringJoiner(", ", "no temporary folder can back a mapping (", ")");
    for (String name : folders) {
      try {
        Path folder = Path.of(name);
        if (isSafe(folder)) {
          return MappedMemory.create(folder, pagedBytes);
        }
        reasons.add(name + " is not on a local disk");
      } catch (IOException | IllegalArgumentException e) {
        reasons.add(e.toString());
      }
    }
    throw new IOException(reasons.toString());
  }

  private boolean isSafe(Path folder) throws IOException {
    // Windows can neither delete an open file nor truncate a mapped one.
    if (!folder.getFileSystem().supportedFileAttributeViews().contains("unix")) {
      throw new IOException("that needs a Unix system");
    }
    Object device = Files.getAttribute(folder, "unix:dev");
    Boolean safe = verdicts.get(device);
    if (safe == null) {
      FileStore store = Files.getFileStore(folder);
      safe =
          SAFE.matcher(store.type()).matches()
              || (!UNSAFE.matcher(store.type()).matches() && touchingTakesNoSpace(folder, store));
      verdicts.put(device, safe);
    }
    return safe;
  }

  /**
   * Tries out a file system whose name does not tell, such as an overlay, which may lie on a tmpfs.
   * It tries more than once, because others may take space meanwhile.
   */
  static boolean touchingTakesNoSpace(Path folder, FileStore store) throws IOException {
    for (int attempt = 0; attempt < PROBE_ATTEMPTS; attempt++) {
      long before = store.getUsableSpace();
      if (before < 16L * PROBE_BYTES) {
        throw new IOException(folder + " is too full to try");
      }
      try (Memory probe = MappedMemory.create(folder, PROBE_BYTES)) {
        probe.commit(PROBE_BYTES);
        for (int offset = 0; offset < PROBE_BYTES; offset += Memory.PAGE) {
          probe.buffer().put(offset, (byte) 1);
        }
        if (Math.abs(before - store.getUsableSpace()) < PROBE_BYTES / 2) {
          return true;
        }
      }
    }
    return false;
  }
}
