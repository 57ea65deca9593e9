package io.arcstore.tier.internal.format;

/**
 * A sector of an origin file whose contents the tier knows, and by which it tells its own
 * interrupted writes from somebody else's. Past the end of the file a sector counts as zeros.
 *
 * @param position negative for none
 * @param before the sector's checksum
 * @param after its checksum once the flush under way has reached it
 */
public record Witness(long position, int before, int after) {
  public static final int BYTES = 512;
  public static final Witness NONE = new Witness(-1, 0, 0);

  public boolean exists() {
    return position >= 0;
  }

  public boolean overlaps(long from, long to) {
    return exists() && position < to && from < position + BYTES;
  }

  public boolean allows(int checksum) {
    return checksum == before || checksum == after;
  }
}
