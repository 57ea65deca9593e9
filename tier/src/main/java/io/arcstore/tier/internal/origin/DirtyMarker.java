package io.arcstore.tier.internal.origin;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.Set;
import java.util.concurrent.locks.ReentrantLock;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A file in the origin's root which says that newer data may be on the tier's device. */
public final class DirtyMarker {
  public static final String NAME = ".arcstore-tier-dirty";

  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final Pattern FIELDS =
      Pattern.compile(
          "format=1\\ntier_id=(\\p{XDigit}{16})\\ntier_device=(.*)\\ntier_size=(\\d+)\\n");

  /** What a marker says. One that a power cut tore says nothing: its {@code tierId} is null. */
  public record Contents(@Nullable Long tierId, String device, String size) {
    /** Returns what is wrong and what to do, for a pool that lacks the device. */
    public String advice() {
      return ("the newest data of some files may be only on a write-back tier. Open the pool with"
              + " tier_device=%s and tier_size=%s; to do without the device afterwards, run"
              + " `arcstore tier clean` with the same settings. If the device is lost, so is that"
              + " data: restore the directory from a backup, or delete %s in it to accept files"
              + " that may be old or inconsistent")
          .formatted(device, size, NAME);
    }
  }

  private final Origin origin;
  private final TierState state;
  private final byte[] text;

  private final ReentrantLock lock = new ReentrantLock();

  /** Whether it may be on the disk. */
  private volatile boolean present;

  /** Whether it is on the disk for certain. Cleared under the state lock. */
  private volatile boolean durable;

  /** Whether the last attempt to write it failed. */
  @GuardedBy("lock")
  private boolean failing;

  public DirtyMarker(Origin origin, TierState state, long tierId, Path device, boolean present) {
    this.origin = origin;
    this.state = state;
    this.present = present;
    text =
        """
        # arcstore: the newest data of some files here may be only on the device below.
        # Do not use, copy or change them until `arcstore tier clean` has run.
        format=1
        tier_id=%s
        tier_device=%s
        tier_size=%s
        """
            .formatted(
                HexFormat.of().toHexDigits(tierId),
                device.toAbsolutePath(),
                state.layout.deviceBytes())
            .getBytes(UTF_8);
  }

  /** Returns what an origin's marker says, or null if it has none. */
  public static @Nullable Contents read(Origin origin) throws IOException {
    if (origin.stamp(NAME) == null) {
      return null;
    }
    ByteBuffer bytes = ByteBuffer.allocate(8192);
    try (OriginFile file = origin.open(NAME, Set.of(READ))) {
      file.read(bytes, 0);
    }
    Matcher fields = FIELDS.matcher(UTF_8.decode(bytes.flip()));
    return fields.find()
        ? new Contents(
            HexFormat.fromHexDigitsToLong(fields.group(1)), fields.group(2), fields.group(3))
        : new Contents(null, "DEVICE", "SIZE");
  }

  boolean isPresent() {
    return present;
  }

  /** Returns whether a block may become dirty. Holds only while the state lock does. */
  public boolean isDurable() {
    return durable;
  }

  /** Puts the marker on the disk, and returns whether it is there. */
  public boolean create() {
    if (durable) {
      return true;
    }
    lock.lock();
    try {
      if (!durable && !state.journal.hasFailed()) {
        try {
          write();
          failing = false;
        } catch (IOException e) {
          Level level = failing ? Level.DEBUG : Level.WARNING;
          LOG.log(level, "cannot write " + NAME + ", so writes go past the tier", e);
          failing = true;
        }
      }
      return durable;
    } finally {
      lock.unlock();
    }
  }

  /** Takes the marker away, unless a block is dirty. */
  public void removeIfClean() throws IOException {
    state.purgeForgottenFiles();
    lock.lock();
    try {
      remove();
    } finally {
      lock.unlock();
    }
  }

  private void remove() throws IOException {
    synchronized (state) {
      if (!present || state.residents.dirtyCount() > 0) {
        return;
      }
      durable = false;
    }
    // Without a marker, whatever a failed device still calls dirty is reported and never applied.
    state.journal.forceIfAble();
    if (origin.stamp(NAME) != null) {
      origin.delete(NAME);
    }
    origin.forceDirectory("");
    present = false;
  }

  @GuardedBy("lock")
  private void write() throws IOException {
    try (OriginFile file = origin.open(NAME, Set.of(READ, WRITE, CREATE, NOFOLLOW_LINKS))) {
      present = true;
      ByteBuffer old = ByteBuffer.allocate(text.length + 1);
      file.read(old, 0); // which after a failed fsync may be what the disk lacks
      if (failing || !old.flip().equals(ByteBuffer.wrap(text))) {
        file.write(ByteBuffer.wrap(text), 0);
        file.truncate(text.length);
      }
      file.force(true);
    }
    origin.forceDirectory("");
    durable = true;
  }
}
