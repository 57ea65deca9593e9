package io.arcstore.tier.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The file in the origin which says that the origin alone is not the whole truth. */
final class Marker {
  static final String NAME = ".arcstore-tier-dirty";

  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final Pattern FIELDS =
      Pattern.compile(
          "format=1\\ntier_id=(\\p{XDigit}{16})\\ntier_device=(.*)\\ntier_size=(\\d+)\\n");

  /** What a marker says. One that a power cut tore says nothing: its {@code tierId} is null. */
  record Contents(@Nullable Long tierId, String device, String size) {
    /** Returns what is wrong and what to do, for a pool that lacks the device. */
    String advice() {
      return ("the newest data of some files may be only on a write-back tier. Open the pool with"
              + " tier_device=%s and tier_size=%s; to do without the device afterwards, run"
              + " `arcstore tier clean` with the same settings. If the device is lost, so is that"
              + " data: restore the directory from a backup, or delete %s in it to accept files"
              + " that may be old or inconsistent")
          .formatted(device, size, NAME);
    }
  }

  private final Origin origin;
  private final Ledger ledger;
  private final byte[] text;

  /** Whether it may be on the disk. */
  private volatile boolean present;

  /** Whether it is on the disk for certain. Cleared under the ledger's monitor. */
  private volatile boolean armed;

  private boolean complained;

  Marker(Origin origin, Ledger ledger, long tierId, Path device, boolean present) {
    this.origin = origin;
    this.ledger = ledger;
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
                ledger.geometry.deviceBytes())
            .getBytes(UTF_8);
  }

  /** Returns what an origin's marker says, or null if it has none. */
  static @Nullable Contents read(Origin origin) throws IOException {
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

  /** Returns whether a block may become dirty. Holds only while the ledger's monitor does. */
  boolean isArmed() {
    return armed;
  }

  /** Puts the marker on the disk, and returns whether it is there. */
  boolean arm() {
    if (armed) {
      return true;
    }
    synchronized (this) {
      if (!armed && !ledger.journal.hasFailed()) {
        try {
          write();
          complained = false;
        } catch (IOException e) {
          Level level = complained ? Level.DEBUG : Level.WARNING;
          LOG.log(level, "cannot write " + NAME + ", so writes go past the tier", e);
          complained = true;
        }
      }
      return armed;
    }
  }

  /** Takes the marker away, unless a block is dirty. */
  synchronized void removeIfClean() throws IOException {
    synchronized (ledger) {
      if (!present || ledger.residents.dirtyCount() > 0) {
        return;
      }
      armed = false;
    }
    // Without a marker, whatever a failed device still calls dirty is reported and never applied.
    ledger.journal.forceIfAble();
    if (origin.stamp(NAME) != null) {
      origin.delete(NAME);
    }
    origin.forceDirectory("");
    present = false;
  }

  private void write() throws IOException {
    try (OriginFile file = origin.open(NAME, Set.of(READ, WRITE, CREATE, NOFOLLOW_LINKS))) {
      present = true;
      ByteBuffer old = ByteBuffer.allocate(text.length + 1);
      file.read(old, 0);
      if (!old.flip().equals(ByteBuffer.wrap(text))) {
        file.write(ByteBuffer.wrap(text), 0);
        file.truncate(text.length);
      }
      file.force(true);
    }
    origin.forceDirectory("");
    armed = true;
  }
}
