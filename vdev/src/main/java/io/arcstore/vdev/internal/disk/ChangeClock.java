package io.arcstore.vdev.internal.disk;

import io.arcstore.vdev.internal.FileStamp;
import java.time.Instant;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** How finely a file system records the time of a change, and so when a stamp becomes proof. */
enum ChangeClock {
  /** Not shown to keep inode numbers and change times, so no stamp is ever proof. */
  NONE,
  /** The kernel's tick, of at most 10 ms: two changes within one get the same time. */
  COARSE,
  /** Linux 6.13's multigrain timestamps: once a time has been read, the next one differs. */
  MULTIGRAIN;

  /** Where the tests on real mounts show that stamps hold, over a remount too. */
  private static final Set<String> TRUSTED =
      Set.of("ext2", "ext3", "ext4", "xfs", "btrfs", "tmpfs");

  private static final long SECOND = 1_000_000_000;
  private static final long TWO_TICKS = 20_000_000;

  static ChangeClock of(String system, String version, String fileSystem) {
    if (!system.equals("Linux") || !TRUSTED.contains(fileSystem)) {
      return NONE;
    }
    Matcher release = Pattern.compile("(\\d{1,4})\\.(\\d{1,4})").matcher(version);
    boolean multigrain =
        Set.of("ext4", "xfs", "btrfs", "tmpfs").contains(fileSystem)
            && release.lookingAt()
            && isAtLeast(release, 6, 13);
    return multigrain ? MULTIGRAIN : COARSE;
  }

  private static boolean isAtLeast(Matcher release, int major, int minor) {
    int found = Integer.parseInt(release.group(1));
    return found > major || (found == major && Integer.parseInt(release.group(2)) >= minor);
  }

  long nanosUntilProof(FileStamp stamp) {
    if (this == NONE || stamp.changed() <= 0) {
      return Long.MAX_VALUE;
    }
    boolean wholeSeconds = stamp.changed() % SECOND == 0;
    if (this == MULTIGRAIN && !wholeSeconds) {
      return 0;
    }
    // The wall clock, not the scheduler's: it is the one that the kernel stamps files with.
    Instant now = Instant.now();
    long age = now.getEpochSecond() * SECOND + now.getNano() - stamp.changed();
    return Math.max(0, (wholeSeconds ? 2 * SECOND : 0) + TWO_TICKS - age);
  }
}
