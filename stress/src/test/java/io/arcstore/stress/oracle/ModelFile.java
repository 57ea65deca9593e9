package io.arcstore.stress.oracle;

import io.arcstore.stress.oracle.Possibilities.Change;
import java.util.Arrays;
import java.util.function.LongSupplier;

/**
 * What one file must hold. It is in one of three states.
 *
 * <ul>
 *   <li><em>Known:</em> every byte is certain.
 *   <li><em>In doubt,</em> after a change that failed or a crash, until {@link #resolve} is shown
 *       the real file.
 *   <li><em>Unstable,</em> from a failed sync until a restart. Any unforced write may have been
 *       dropped, and may revert at any time.
 * </ul>
 *
 * <p>Each failed sync begins a new <em>epoch</em>. A force that returns vouches for the writes of
 * the epoch in which its handle was opened or last told of a failure, and of later ones. That is
 * Linux's rule for plain files.
 */
public final class ModelFile {
  private final String label;
  private final LongSupplier epoch;
  private byte[] bytes = new byte[0];
  private Possibilities sinceForce = new Possibilities(bytes);
  private Possibilities doubt;
  private boolean doubtIsOfPowerCut;
  private long stableIn;
  private int keptBlockBytes = 1;

  /** What the last truncation left on the disk past the end of the file, and where. */
  private byte[] keptTail = {};

  private int keptTailAt;

  public ModelFile(String label, LongSupplier epoch) {
    this.label = label;
    this.epoch = epoch;
    stableIn = epoch.getAsLong();
  }

  /**
   * Says that a truncation leaves the rest of its last block on the disk, as on btrfs. Those bytes
   * show again if an append over them is lost, and a later write extends the file.
   */
  public void keepTruncatedTails(int blockBytes) {
    keptBlockBytes = blockBytes;
  }

  /** Returns the size, which is only a guess unless the file is known. */
  public int size() {
    return bytes.length;
  }

  public boolean isUnstable() {
    return stableIn != epoch.getAsLong();
  }

  /** Returns whether {@link #resolve} is due. */
  public boolean isInDoubt() {
    return doubt != null && !isUnstable();
  }

  /** Announces a write, and returns what to run if it is acknowledged. */
  public Runnable beginWrite(int position, byte[] data) {
    if (keptTail.length > 0 && keptTailAt == bytes.length && position + data.length > keptTailAt) {
      sinceForce.mayWrite(keptTailAt, keptTail);
    }
    Runnable acknowledge = begin(sinceForce.mayWrite(position, data));
    doubt.mayWrite(position, data);
    return () -> {
      bytes = Arrays.copyOf(bytes, Math.max(bytes.length, position + data.length));
      System.arraycopy(data, 0, bytes, position, data.length);
      acknowledge.run();
    };
  }

  /** Announces a truncation, and returns what to run if it is acknowledged. */
  public Runnable beginTruncate(int size) {
    if (size < bytes.length) {
      keptTail = range(size, Math.floorMod(-size, keptBlockBytes));
      keptTailAt = size;
    }
    Runnable acknowledge = begin(sinceForce.mayTruncate(size));
    doubt.mayTruncate(size);
    return () -> {
      bytes = range(0, size);
      acknowledge.run();
    };
  }

  private Runnable begin(Change change) {
    long begunIn = epoch.getAsLong();
    doubt = new Possibilities(bytes);
    doubtIsOfPowerCut = false;
    return () -> {
      change.acknowledged(begunIn);
      doubt = null;
    };
  }

  /** Notes a force that returned, through a handle of the given epoch. */
  public void forced(long handleEpoch) {
    if (isUnstable()) {
      sinceForce.confirmSince(handleEpoch);
    } else {
      sinceForce = new Possibilities(bytes);
    }
  }

  /** Notes that unforced changes may be gone, and that whatever is left is durable. */
  public void powerWasCut() {
    doubtUnforcedChanges();
    doubtIsOfPowerCut = true;
  }

  /** Notes that the process has ended, and that no page cache still shows a dropped write. */
  public void restarted() {
    if (isUnstable()) {
      doubtUnforcedChanges();
    }
  }

  private void doubtUnforcedChanges() {
    sinceForce.giveUp();
    doubt = sinceForce;
    stableIn = epoch.getAsLong();
  }

  /** Takes on what another program made of the file. */
  public void replace(byte[] contents, boolean durable) {
    bytes = contents;
    doubt = null;
    doubtIsOfPowerCut = false;
    if (durable) {
      sinceForce = new Possibilities(bytes);
    } else {
      sinceForce.mayWrite(0, contents);
    }
  }

  /** Checks the whole of the real file, and ends any doubt unless the file is unstable. */
  public void resolve(byte[] actual) {
    if (isUnstable()) {
      checkDurable(actual);
    } else if (doubt == null) {
      requireEqual("lost write", 0, bytes, actual);
    } else {
      require("lost write", doubt.objectionTo(0, Integer.MAX_VALUE, actual));
      replace(actual, doubtIsOfPowerCut);
    }
  }

  /** Checks that a whole file has every forced write. */
  public void checkDurable(byte[] actual) {
    require("lost write", sinceForce.objectionTo(0, Integer.MAX_VALUE, actual));
  }

  /** Checks what a read of {@code length} bytes returned. */
  public void checkRead(int position, int length, byte[] actual) {
    if (isUnstable()) {
      require("wrong read", sinceForce.objectionTo(position, length, actual));
    } else {
      requireEqual("wrong read", position, range(position, length), actual);
    }
  }

  /** Throws a violation that starts with {@code fault} unless the two are equal. */
  public void requireEqual(String fault, int position, byte[] expected, byte[] actual) {
    int differs = Arrays.mismatch(expected, actual);
    if (differs >= 0) {
      require(
          fault,
          "%d bytes at %d should be %d bytes, and differ from byte %d on"
              .formatted(actual.length, position, expected.length, position + differs));
    }
  }

  private void require(String fault, String objection) {
    if (objection != null) {
      throw new Violation(fault + " in " + label + ": " + objection);
    }
  }

  /** Returns some of the bytes, which are only a guess unless the file is known. */
  public byte[] range(int position, int length) {
    int from = Math.min(position, bytes.length);
    return Arrays.copyOfRange(bytes, from, Math.min(bytes.length, from + length));
  }

  @Override
  public String toString() {
    return label;
  }
}
