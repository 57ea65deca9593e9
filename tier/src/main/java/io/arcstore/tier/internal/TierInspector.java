package io.arcstore.tier.internal;

import io.arcstore.tier.internal.format.TierLabel;
import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tier.internal.state.BlockMap;
import io.arcstore.tier.internal.state.ReplayedJournal;
import io.arcstore.tier.internal.state.TrackedFile;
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
    TierLabel label = TierLabel.read(device);
    if (label == null) {
      return Optional.empty();
    }
    ReplayedJournal found = ReplayedJournal.replay(device, label);
    TierLayout layout = label.layout();
    BlockMap map = found.map();
    var out = new LinkedHashMap<String, Object>();
    out.put("kind", "tier");
    out.put("format_version", (long) label.version());
    out.put("tier_id", HexFormat.of().toHexDigits(label.tierId()));
    out.put("origin_id", HexFormat.of().toHexDigits(label.originId()));
    out.put("tier_size", layout.deviceBytes());
    out.put("tier_block_size", (long) layout.blockBytes());
    out.put("tier_policy", label.head().policy());
    out.put("journal", found.isDamaged() ? "damaged" : "intact");
    out.put("capacity_blocks", (long) layout.capacity());
    out.put("blocks", (long) map.residents.size());
    out.put("dirty_blocks", (long) map.residents.dirtyCount());
    out.put("dirty_bytes", (long) map.residents.dirtyCount() * layout.blockBytes());
    out.put("files", describeFiles(map));
    if (verify) {
      verify(device, found, out);
    }
    return Optional.of(out);
  }

  private static List<Map<String, Object>> describeFiles(BlockMap map) {
    var files = new ArrayList<>(map.files.all());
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

  private static void verify(Vdev device, ReplayedJournal found, Map<String, Object> out)
      throws IOException {
    BlockMap map = found.map();
    long blockBytes = found.label().layout().blockBytes();
    long bad = found.isDamaged() ? 1 : 0;
    long badDirty = 0;
    var lost = new ArrayList<String>();
    for (int entry : map.residents.entries().toArray()) {
      BlockMap.Copy copy = map.copy(entry);
      if (found.readIntact(device, copy.slot(), copy.checksum()) == null) {
        bad++;
        if (copy.dirty() && badDirty++ < MOST_RANGES_LISTED) {
          TrackedFile file = map.ownerOf(entry);
          long from = TrackedFile.blockOf(map.residents.key(entry)) * blockBytes;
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
