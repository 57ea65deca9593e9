package io.arcstore.arc.internal;

import io.arcstore.arc.BlockCache;
import io.arcstore.arc.EditedBlock;
import io.arcstore.arc.PinnedBlock;
import io.arcstore.arc.internal.access.LoadClaim;
import io.arcstore.arc.internal.access.WriteClaim;
import io.arcstore.arc.internal.buffer.HitCounter;
import io.arcstore.arc.internal.pin.Edit;
import io.arcstore.arc.internal.pin.Pin;
import io.arcstore.arc.internal.table.BlockFlags;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** An {@link Arc} that calls a loader on a miss. */
public final class LoadingCache implements BlockCache {
  private final Arc arc;
  private final Loader loader;
  private final HitCounter hits = new HitCounter();

  public LoadingCache(Arc arc, Loader loader) {
    this.arc = arc;
    this.loader = loader;
  }

  @Override
  public int read(long key, int offset, ByteBuffer target) throws IOException {
    if (offset < 0) {
      throw new IllegalArgumentException("negative offset: " + offset);
    }
    if (target.isReadOnly()) {
      throw new ReadOnlyBufferException();
    }
    int wanted = target.remaining();
    if (arc.tryRead(key, offset, target, target.position(), wanted, hits) != Arc.MISS) {
      target.position(target.limit());
      return wanted;
    }
    // Missing, or shorter than the target: only a pin tells which.
    Found found = find(key);
    try (Pin pin = found.pin) {
      ByteBuffer block = pin == null ? found.loaded() : pin.buffer();
      int count = Math.max(0, Math.min(wanted, block.limit() - offset));
      target.put(block.slice(Math.min(offset, block.limit()), count));
      return count;
    } finally {
      arc.callbacks().run();
    }
  }

  @Override
  public PinnedBlock pin(long key) throws IOException {
    Pin hit = arc.tryPin(key, hits);
    if (hit != null) {
      return hit;
    }
    try {
      Found found = find(key);
      Pin pin = found.pin == null ? arc.tryPin(key, null) : found.pin;
      return pin == null ? arc.pinCopy(found.loaded()) : pin;
    } finally {
      arc.callbacks().run();
    }
  }

  @Override
  public EditedBlock edit(long key) throws IOException {
    try (PinnedBlock block = pin(key)) {
      return new Edit(arc.pinCopy(block.buffer()), contents -> put(key, contents), () -> {});
    } finally {
      arc.callbacks().run();
    }
  }

  @Override
  public void put(long key, ByteBuffer contents) {
    int length = contents.remaining();
    if (length < 1 || length > Arc.MAX_BLOCK) {
      throw new IllegalArgumentException(badLength(key, length));
    }
    int flags = flags(key);
    try (WriteClaim claim = arc.claimForWrite(key, key)) {
      claim.put(key, contents, contents.position(), length, flags);
    }
    contents.position(contents.limit());
    arc.callbacks().run();
  }

  @Override
  public void invalidate(long key) {
    try (WriteClaim claim = arc.claimForWrite(key, key)) {
      claim.drop(key, key);
    }
  }

  @Override
  public Map<String, Long> statistics() {
    Map<String, Long> values = new LinkedHashMap<>();
    arc.report(values::put);
    return Collections.unmodifiableMap(values);
  }

  @Override
  public void tune(Map<String, ?> changes) {
    arc.shards[0].lock.checkOpen();
    arc.settings.change(changes);
    arc.callbacks().run();
  }

  @Override
  public void close() {
    arc.close();
  }

  private Found find(long key) throws IOException {
    for (boolean shared = false; ; shared |= arc.awaitClaim(key)) {
      int flags = flags(key);
      Pin pin = arc.tryPin(key, shared ? null : hits);
      if (pin != null) {
        if (shared) {
          arc.countSharedLoad(flags);
        }
        return new Found(pin, null);
      }
      try (LoadClaim load = arc.tryLoad(key, 1)) {
        if (load != null) {
          ByteBuffer block = loader.load(key).slice();
          if (block.limit() < 1 || block.limit() > Arc.MAX_BLOCK) {
            throw new IOException("the loader failed: " + badLength(key, block.limit()));
          }
          // If a put overtook it, it is still a value that the block had during this call.
          load.complete(block, block.limit(), flags);
          return new Found(null, block);
        }
      }
    }
  }

  private int flags(long key) {
    return loader.isMetadata(key) ? BlockFlags.METADATA : BlockFlags.NONE;
  }

  private static String badLength(long key, int length) {
    return "block " + key + " has " + length + " bytes; a block has 1 to " + Arc.MAX_BLOCK;
  }

  /** A block that was in RAM, or else the loader's bytes. */
  private record Found(@Nullable Pin pin, @Nullable ByteBuffer bytes) {
    ByteBuffer loaded() {
      return Objects.requireNonNull(bytes);
    }
  }
}
