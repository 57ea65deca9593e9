package io.arcstore.arc.internal.access;

import static java.util.Objects.requireNonNull;

import io.arcstore.arc.internal.lock.Shards;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The right to change a range of blocks. While it stands, none of them is loaded or fed to the
 * L2ARC, and those in RAM serve their old bytes until they are changed here.
 */
public final class WriteClaim implements AutoCloseable {
  private final Shards routes;

  /** By shard. Those that have no key of the range are left out. */
  private final @Nullable Claim[] parts;

  public WriteClaim(Shards routes, Claims[] shards, long first, long last) {
    this.routes = routes;
    parts = new Claim[shards.length];
    for (long mask = routes.maskOf(first, last); mask != 0; mask &= mask - 1) {
      int shard = Long.numberOfTrailingZeros(mask);
      parts[shard] = shards[shard].claimForWrite(first, last);
    }
  }

  /** Makes {@code length} bytes of {@code source} the whole of a block. */
  public void put(long key, ByteBuffer source, int index, int length, int flags) {
    writerOf(key).write(key, 0, source, index, length, flags, true);
  }

  /** Changes or extends part of a block, if that block is in RAM. */
  public void patch(long key, int offset, ByteBuffer source, int index, int length, int flags) {
    writerOf(key).write(key, offset, source, index, length, flags, false);
  }

  /** Forgets every block and ghost from {@code from} to {@code to}. Pins keep their snapshots. */
  public void drop(long from, long to) {
    for (Claim part : parts) {
      if (part != null) {
        part.writer.drop(from, to);
      }
    }
  }

  @Override
  public void close() {
    for (Claim part : parts) {
      if (part != null) {
        part.close();
      }
    }
  }

  private BlockWriter writerOf(long key) {
    return requireNonNull(parts[routes.indexOf(key)]).writer;
  }
}
