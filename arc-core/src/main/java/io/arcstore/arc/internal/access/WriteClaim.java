package io.arcstore.arc.internal.access;

import java.nio.ByteBuffer;

/**
 * The right to change a range of blocks. While it stands, none of them is loaded or fed to the
 * L2ARC, and those in RAM serve their old bytes until they are changed here.
 */
public final class WriteClaim extends Claim {
  WriteClaim(Claims claims, BlockWriter writer, long first, long last) {
    super(claims, writer, first, last);
  }

  /** Makes {@code length} bytes of {@code source} the whole of a block. */
  public void put(long key, ByteBuffer source, int index, int length, int flags) {
    writer.write(key, 0, source, index, length, flags, true);
  }

  /** Changes or extends part of a block, if that block is in RAM. */
  public void patch(long key, int offset, ByteBuffer source, int index, int length, int flags) {
    writer.write(key, offset, source, index, length, flags, false);
  }

  /** Forgets every block and ghost from {@code from} to {@code to}. Pins keep their snapshots. */
  public void drop(long from, long to) {
    writer.drop(from, to);
  }
}
