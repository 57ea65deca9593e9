package io.arcstore.tier.internal.state;

import io.arcstore.tier.internal.format.JournalReader;
import io.arcstore.tier.internal.format.JournalRecord;
import io.arcstore.tier.internal.format.JournalRecord.Clean;
import io.arcstore.tier.internal.format.JournalRecord.Drop;
import io.arcstore.tier.internal.format.JournalRecord.FileState;
import io.arcstore.tier.internal.format.JournalRecord.Forget;
import io.arcstore.tier.internal.format.JournalRecord.Put;
import io.arcstore.tier.internal.format.TierLabel;
import io.arcstore.tier.internal.policy.Residents;
import io.arcstore.tier.internal.policy.TierPolicy;
import io.arcstore.tier.internal.state.BlockMap.Copy;
import io.arcstore.vdev.internal.Vdev;
import io.arcstore.vdev.internal.format.Checksums;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The block map that a device's journal describes. */
public final class ReplayedJournal {

  private final BlockMap map;
  private final byte[] hints;

  /** The numbers of the files that took a write after their tag was last recorded. */
  private final BitSet staleTags = new BitSet();

  private final TierLabel label;

  /** The blocks recorded beyond the synced length, which may be in the page cache only. */
  private final List<Put> unsynced = new ArrayList<>();

  /** The keys whose latest version is a block that the device lacks. */
  private final Set<Long> unfinished = new HashSet<>();

  /** The numbers of their files, whose recorded tags stand for bytes that are gone. */
  private final BitSet incomplete = new BitSet();

  private int missingBlocks;
  private boolean damaged;

  /** Starts with an empty block map. */
  public ReplayedJournal(TierLabel label) {
    this.label = label;
    map = new BlockMap(label.layout());
    hints = new byte[label.layout().capacity()];
  }

  /**
   * Replays a journal. Beyond its synced length, any record may be missing, or its block: a power
   * cut can do that, and so can a volume that drops out while the system runs on. Replay ends at a
   * missing record. A missing block costs only its own write.
   */
  public static ReplayedJournal replay(Vdev device, TierLabel label) throws IOException {
    var found = new ReplayedJournal(label);
    var reader = new JournalReader(device, label);
    long length = 0;
    for (var record = reader.next(); record != null; record = reader.next()) {
      boolean synced = reader.offset() <= label.head().forcedBytes();
      boolean fits =
          (!synced && record instanceof Put put)
              ? found.applyIfIntact(device, put)
              : found.apply(record);
      if (!fits) {
        found.damaged = true;
        return found;
      }
      length = reader.offset();
    }
    found.damaged = length < label.head().forcedBytes();
    return found;
  }

  public TierLabel label() {
    return label;
  }

  public BlockMap map() {
    return map;
  }

  /** Returns whether records are missing that no power cut can have taken. */
  public boolean isDamaged() {
    return damaged;
  }

  public boolean hasStaleTag(TrackedFile file) {
    return staleTags.get(file.number) || incomplete.get(file.number);
  }

  /** Returns a slot's block, or null if a second reading confirms that its checksum is wrong. */
  public @Nullable ByteBuffer readIntact(Vdev device, int slot, int checksum) throws IOException {
    ByteBuffer block = ByteBuffer.allocate(label.layout().blockBytes());
    for (int reading = 0; reading < 2; reading++) {
      device.read(block.clear(), label.layout().slotStart(slot));
      if (!block.hasRemaining() && Checksums.crc32c(block.flip()) == checksum) {
        return block;
      }
    }
    return null;
  }

  /**
   * Writes the unsynced blocks again. If the last process met a failed fsync, they can be read from
   * the page cache, but no fsync would write them.
   */
  public void rewriteUnsynced(Vdev device) throws IOException {
    for (Put put : unsynced) {
      ByteBuffer block = readIntact(device, put.slot(), put.checksum());
      if (block == null) {
        throw new IOException("a block changed while it was being read");
      }
      device.write(block, label.layout().slotStart(put.slot()));
    }
  }

  /** Gives a new policy the snapshot's blocks in their order, then those that came later. */
  void restore(TierPolicy policy, boolean useHints) {
    Residents residents = map.residents;
    residents
        .entries()
        .filter(entry -> hints[entry] != TierPolicy.NO_HINT)
        .forEach(entry -> policy.inserted(entry, useHints ? hints[entry] : TierPolicy.NO_HINT));
    residents
        .entries()
        .filter(entry -> hints[entry] == TierPolicy.NO_HINT)
        .forEach(entry -> policy.inserted(entry, TierPolicy.NO_HINT));
  }

  /** Returns how many dirty blocks were recorded and are not on the device. */
  public int missingBlocks() {
    return missingBlocks;
  }

  private boolean applyIfIntact(Vdev device, Put put) throws IOException {
    if (readIntact(device, put.slot(), put.checksum()) != null) {
      unsynced.add(put);
      return apply(put);
    }
    unfinished.add(put.key());
    missingBlocks += put.dirty() ? 1 : 0;
    incomplete.set(TrackedFile.numberOf(put.key()));
    int entry = map.residents.find(put.key());
    if (entry != Residents.NONE && !map.residents.isDirty(entry)) {
      map.remove(entry); // the origin may have the newer bytes
    }
    return true;
  }

  /** Returns false if the record does not fit those before it. */
  private boolean apply(JournalRecord record) {
    if (record instanceof FileState state) {
      return apply(state);
    } else if (record instanceof Put put) {
      return apply(put);
    } else if (record instanceof Forget forget) {
      TrackedFile file = map.files.numbered(forget.number());
      if (file != null) {
        map.remove(file);
      }
      return file != null;
    }
    long key = record instanceof Clean clean ? clean.key() : ((Drop) record).key();
    int entry = map.residents.find(key);
    boolean outdated = unfinished.contains(key);
    if (entry == Residents.NONE) {
      return outdated;
    }
    if (record instanceof Clean && !outdated) {
      map.setDirty(entry, false);
    } else {
      map.remove(entry);
    }
    return true;
  }

  private boolean apply(FileState state) {
    if (state.number() < 0 || state.number() >= TrackedFile.NUMBERS) {
      return false;
    }
    TrackedFile known = map.files.numbered(state.number());
    TrackedFile file =
        known == null ? new TrackedFile(state.number(), state.name(), state.expected()) : known;
    if (known == null) {
      map.files.add(file);
    }
    map.files.update(
        file,
        () -> {
          file.restore(state);
          file.recorded = true;
        });
    staleTags.clear(state.number());
    return true;
  }

  private boolean apply(Put put) {
    TrackedFile file = map.files.numbered(TrackedFile.numberOf(put.key()));
    boolean isNew = map.residents.find(put.key()) == Residents.NONE;
    if (file == null
        || put.slot() < 0
        || put.slot() >= label.layout().slots()
        || (isNew && map.residents.isFull())) {
      return false;
    }
    unfinished.remove(put.key());
    var copy = new Copy(put.slot(), put.version(), put.checksum(), put.dirty());
    int entry = map.put(file, TrackedFile.blockOf(put.key()), copy);
    if (isNew) {
      hints[entry] = (byte) put.hint();
    }
    if (put.dirty() && put.version() > file.tagVersion) {
      staleTags.set(file.number);
    }
    file.size = put.fileSize();
    return true;
  }
}
