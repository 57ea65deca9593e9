package io.arcstore.l2arc.internal;

import io.arcstore.l2arc.internal.format.BlockCodec;
import io.arcstore.l2arc.internal.format.Catalog;
import io.arcstore.l2arc.internal.format.Entry;
import io.arcstore.l2arc.internal.format.FileRecord;
import io.arcstore.l2arc.internal.format.Geometry;
import io.arcstore.l2arc.internal.format.Label;
import io.arcstore.l2arc.internal.format.LedgerReader;
import io.arcstore.l2arc.internal.format.LogWalk;
import io.arcstore.l2arc.internal.format.Page;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;

/** Describes a cache device without opening a pool on it, or writing to it. */
public final class L2Inspector {
  private final Vdev device;
  private final Geometry geometry;
  private final boolean verify;
  private final ByteBuffer stored = ByteBuffer.allocate(1 << 20);
  private long blocks;
  private long storedBytes;
  private long logicalBytes;
  private long badBlocks;

  private L2Inspector(Vdev device, Geometry geometry, boolean verify) {
    this.device = device;
    this.geometry = geometry;
    this.verify = verify;
  }

  /**
   * Returns the device's facts by name, or nothing if it has no L2ARC label.
   *
   * @param verify whether to read every block, and count those that are damaged in "bad_blocks"
   */
  public static Optional<Map<String, Object>> inspect(Vdev device, boolean verify)
      throws IOException {
    Label.Pair labels = Label.read(device);
    Label label = labels.newest();
    if (!labels.ours()) {
      return Optional.empty();
    }
    if (label == null) {
      throw new IOException("it is a cache device, but both of its labels are damaged");
    }
    if (label.version() != Label.VERSION) {
      throw new IOException(
          "it has format version " + label.version() + ", and this release knows " + Label.VERSION);
    }
    Map<String, Object> facts = new LinkedHashMap<>();
    facts.put("kind", "l2arc");
    facts.put("format_version", (long) label.version());
    facts.put("pool", "%016x".formatted(label.pool()));
    facts.put("size", label.size());
    facts.put("checkpoint", label.checkpoint());
    facts.put("bad_labels", 2L - labels.valid());
    try {
      new L2Inspector(device, new Geometry(label.size()), verify)
          .describe(LedgerReader.read(device, label), facts);
    } catch (UncheckedIOException e) {
      throw e.getCause();
    }
    return Optional.of(facts);
  }

  private void describe(Catalog catalog, Map<String, Object> facts) throws IOException {
    catalog.dropUnproven(true);
    long badPages = 0;
    ByteBuffer log = ByteBuffer.allocate(Page.BYTES);
    for (Page page : catalog.pages.values()) {
      device.read(log.clear(), geometry.logOffset(page.number));
      if (LogWalk.isIntact(page, log.flip(), 0)) {
        LogWalk.walk(page, log, 0, catalog, geometry, this::visit);
      } else {
        badPages++;
      }
    }
    facts.put("capacity", geometry.capacity());
    facts.put("laps", catalog.hand / geometry.capacity());
    facts.put("hand", catalog.hand % geometry.capacity());
    facts.put("files", (long) catalog.filesById.size());
    facts.put("durable_files", catalog.filesById.values().stream().filter(f -> f.durable).count());
    facts.put("log_pages", (long) catalog.pages.size());
    facts.put("bad_log_pages", badPages);
    facts.put("blocks", blocks);
    facts.put("logical_bytes", logicalBytes);
    facts.put("stored_bytes", storedBytes);
    facts.put("fill_percent", 100 * storedBytes / geometry.capacity());
    if (verify) {
      facts.put("bad_blocks", badBlocks);
    }
  }

  private boolean visit(
      int index, FileRecord file, long key, long position, int shape, int checksum) {
    blocks++;
    storedBytes += Entry.storedBytes(shape);
    logicalBytes += Entry.logicalBytes(shape);
    if (verify) {
      try {
        device.read(stored.clear().limit(Entry.storedBytes(shape)), geometry.offsetOf(position));
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
      int found = BlockCodec.checksum(file.id, Entry.block(key), shape, stored.flip());
      badBlocks += found == checksum ? 0 : 1;
    }
    return true;
  }
}
