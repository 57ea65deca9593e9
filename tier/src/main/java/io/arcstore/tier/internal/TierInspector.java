package io.arcstore.tier.internal;

import io.arcstore.tier.internal.format.Geometry;
import io.arcstore.tier.internal.format.Label;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Describes a tier device, and changes nothing on it. */
public final class TierInspector {
  private static final int MOST_RANGES_LISTED = 100;

  private TierInspector() {}

  /**
   * Returns what a device holds, in a fixed order, or nothing if it has no tier label.
   *
   * @param verify whether to read every block, and to add {@code bad_blocks}, in which a damaged
   *     journal counts as one
   * @throws IOException if it cannot be read, or is of another format version
   */
  public static Optional<Map<String, Object>> inspect(Vdev device, boolean verify)
      throws IOException {
    Label label = Label.read(device);
    if (label == null) {
      return Optional.empty();
    }
    Recovered found = Recovered.replay(device, label, Recovered.Tail.UNKNOWN);
    Geometry geometry = label.geometry();
    Mapping mapping = found.mapping();
    var out = new LinkedHashMap<String, Object>();
    out.put("kind", "tier");
    out.put("format_version", (long) Label.VERSION);
    out.put("tier_id", HexFormat.of().toHexDigits(label.tierId()));
    out.put("origin_id", HexFormat.of().toHexDigits(label.originId()));
    out.put("tier_size", geometry.deviceBytes());
    out.put("tier_block_size", (long) geometry.blockBytes());
    out.put("tier_policy", label.head().policy());
    out.put("journal", found.isDamaged() ? "damaged" : "intact");
    out.put("capacity_blocks", (long) geometry.capacity());
    out.put("blocks", (long) mapping.residents.size());
    out.put("dirty_blocks", (long) mapping.residents.dirtyCount());
    out.put("dirty_bytes", (long) mapping.residents.dirtyCount() * geometry.blockBytes());
    out.put("files", describeFiles(mapping));
    if (verify) {
      verify(device, found, out);
    }
    return Optional.of(out);
  }

  private static List<Map<String, Object>> describeFiles(Mapping mapping) {
    var files = new ArrayList<>(mapping.files.all());
    files.sort(Comparator.comparing(file -> file.name));
    var described = new ArrayList<Map<String, Object>>();
    for (TrackedFile file : files) {
      var one = new LinkedHashMap<String, Object>();
      one.put("name", file.name);
      one.put("size", file.size);
      one.put("blocks", (long) file.blocks);
      one.put("dirty_blocks", (long) file.dirtyBlocks);
      described.add(one);
    }
    return described;
  }

  private static void verify(Vdev device, Recovered found, Map<String, Object> out)
      throws IOException {
    Mapping mapping = found.mapping();
    long blockBytes = found.label().geometry().blockBytes();
    long bad = found.isDamaged() ? 1 : 0;
    long badDirty = 0;
    var lost = new ArrayList<String>();
    for (int entry : mapping.residents.entries().toArray()) {
      Mapping.Copy copy = mapping.copy(entry);
      if (!found.isIntact(device, copy.slot(), copy.checksum())) {
        bad++;
        if (copy.dirty() && badDirty++ < MOST_RANGES_LISTED) {
          TrackedFile file = mapping.ownerOf(entry);
          long from = TrackedFile.blockOf(mapping.residents.key(entry)) * blockBytes;
          long last = Math.min(from + blockBytes, file.size) - 1;
          lost.add(file.name + ": bytes " + from + " to " + last);
        }
      }
    }
    out.put("bad_blocks", bad);
    out.put("bad_dirty_blocks", badDirty);
    out.put("bad_dirty_ranges", lost);
  }
}
