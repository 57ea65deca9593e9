package io.arcstore.l2arc.internal;

import io.arcstore.l2arc.internal.catalog.Catalog;
import io.arcstore.l2arc.internal.catalog.FileRecord;
import io.arcstore.l2arc.internal.catalog.LogWalk;
import io.arcstore.l2arc.internal.format.BlockCodec;
import io.arcstore.l2arc.internal.format.L2Label;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.vdev.internal.Vdev;
import io.arcstore.vdev.internal.format.LabelPair;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;

/** Describes a cache device without opening a pool on it, or writing to it. */
public final class L2Inspector {
  private final Vdev device;
  private final L2Layout layout;
  private final boolean verify;
  private final ByteBuffer stored = ByteBuffer.allocate(1 << 20);
  private long blocks;
  private long storedBytes;
  private long logicalBytes;
  private long badBlocks;

  private L2Inspector(Vdev device, L2Layout layout, boolean verify) {
    this.device = device;
    this.layout = layout;
    this.verify = verify;
  }

  /**
   * Returns the device's facts by name, or nothing if it has no L2ARC label.
   *
   * @param verify whether to read every block, and count those that are damaged in "bad_blocks"
   */
  public static Optional<Map<String, Object>> inspect(Vdev device, boolean verify)
      throws IOException {
    LabelPair.Found<L2Label> labels = L2Label.read(device);
    L2Label label = labels.newest();
    if (!labels.hasMagic()) {
      return Optional.empty();
    }
    if (label == null) {
      throw new IOException("it is a cache device, but both of its labels are damaged");
    }
    if (!label.isKnownVersion()) {
      throw new IOException(
          "it has format version "
              + label.version()
              + ", and this release knows "
              + L2Label.VERSION);
    }
    Map<String, Object> facts = new LinkedHashMap<>();
    facts.put("kind", "l2arc");
    facts.put("format_version", (long) label.version());
    facts.put("pool", "%016x".formatted(label.origin()));
    facts.put("size", label.size());
    facts.put("checkpoint", label.checkpoint());
    facts.put("bad_labels", 2L - labels.intact());
    try (Catalog catalog = Catalog.read(device, label)) {
      new L2Inspector(device, catalog.layout, verify).describe(catalog, facts);
    } catch (UncheckedIOException e) {
      throw e.getCause();
    }
    return Optional.of(facts);
  }

  private void describe(Catalog catalog, Map<String, Object> facts) throws IOException {

    long badPages = 0;
    ByteBuffer log = ByteBuffer.allocate(LogEntry.PAGE_BYTES);
    for (int row = 1; row <= catalog.pages.size(); row++) {
      device.read(log.clear(), layout.logOffset(catalog.pages.number(row)));
      if (LogWalk.isIntact(catalog.pages, row, log.flip(), 0)) {
        LogWalk.walk(catalog, row, log, 0, this::visit);
      } else {
        badPages++;
      }
    }
    facts.put("capacity", layout.capacity());
    facts.put("laps", catalog.hand / layout.capacity());
    facts.put("hand", catalog.hand % layout.capacity());
    facts.put("files", (long) catalog.files().size());
    facts.put("durable_files", catalog.files().stream().filter(f -> f.durable).count());
    facts.put("log_pages", (long) catalog.pages.size());
    facts.put("bad_log_pages", badPages);
    facts.put("blocks", blocks);
    facts.put("logical_bytes", logicalBytes);
    facts.put("stored_bytes", storedBytes);
    facts.put("fill_percent", 100 * storedBytes / layout.capacity());
    if (verify) {
      facts.put("bad_blocks", badBlocks);
    }
  }

  private boolean visit(
      int index, FileRecord file, long key, long position, int shape, int checksum) {
    blocks++;
    storedBytes += LogEntry.storedBytes(shape);
    logicalBytes += LogEntry.logicalBytes(shape);
    if (verify) {
      try {
        device.read(stored.clear().limit(LogEntry.storedBytes(shape)), layout.offsetOf(position));
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
      int found = BlockCodec.checksum(file.checksumId, LogEntry.block(key), shape, stored.flip());
      badBlocks += found == checksum ? 0 : 1;
    }
    return true;
  }
}
