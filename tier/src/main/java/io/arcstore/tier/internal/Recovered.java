package io.arcstore.tier.internal;

import io.arcstore.tier.internal.Mapping.Copy;
import io.arcstore.tier.internal.format.Bytes;
import io.arcstore.tier.internal.format.JournalReader;
import io.arcstore.tier.internal.format.JournalRecord;
import io.arcstore.tier.internal.format.JournalRecord.Clean;
import io.arcstore.tier.internal.format.JournalRecord.Drop;
import io.arcstore.tier.internal.format.JournalRecord.FileState;
import io.arcstore.tier.internal.format.JournalRecord.Forget;
import io.arcstore.tier.internal.format.JournalRecord.Put;
import io.arcstore.tier.internal.format.Label;
import io.arcstore.tier.internal.policy.Residents;
import io.arcstore.tier.internal.policy.TierPolicy;
import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.BitSet;

/** The mapping that a device's journal describes. */
final class Recovered {
  /** What may have become of the records that were not forced. */
  enum Tail {
    /** There was no reboot, so they are all there, and a hole among them is damage. */
    WHOLE,
    /** They count up to the first that did not arrive, or whose block did not. */
    TORN,
    /** They count for as long as they are intact. */
    UNKNOWN
  }

  private final Mapping mapping;
  private final byte[] hints;

  /** The numbers of the files that took a write after their tag was last recorded. */
  private final BitSet staleTags = new BitSet();

  private Label label;
  private boolean damaged;

  /** Starts with an empty mapping. */
  Recovered(Label label) {
    this.label = label;
    mapping = new Mapping(label.geometry());
    hints = new byte[label.geometry().capacity()];
  }

  /** Replays a journal. */
  static Recovered replay(Vdev device, Label label, Tail tail) throws IOException {
    var found = new Recovered(label);
    var reader = new JournalReader(device, label);
    long length = 0;
    for (var record = reader.next(); record != null; record = reader.next()) {
      boolean unforced = reader.offset() > label.head().forcedBytes();
      if (tail == Tail.TORN
          && unforced
          && record instanceof Put put
          && !found.isIntact(device, put.slot(), put.checksum())) {
        break;
      }
      if (!found.apply(record)) {
        found.damaged = true;
        return found;
      }
      length = reader.offset();
    }
    found.damaged =
        length < label.head().forcedBytes() || (tail == Tail.WHOLE && reader.stoppedAtHole());
    return found;
  }

  Label label() {
    return label;
  }

  void continueAs(Label next) {
    label = next;
  }

  Mapping mapping() {
    return mapping;
  }

  /** Returns whether records are missing that no power cut can have taken. */
  boolean isDamaged() {
    return damaged;
  }

  boolean hasStaleTag(TrackedFile file) {
    return staleTags.get(file.number);
  }

  boolean isIntact(Vdev device, int slot, int checksum) throws IOException {
    ByteBuffer block = ByteBuffer.allocate(label.geometry().blockBytes());
    device.read(block, label.geometry().slotStart(slot));
    return !block.hasRemaining() && Bytes.checksum(block.flip()) == checksum;
  }

  /** Gives a new policy the snapshot's blocks in their order, then those that came later. */
  void restore(TierPolicy policy, boolean useHints) {
    Residents residents = mapping.residents;
    residents
        .entries()
        .filter(entry -> hints[entry] != TierPolicy.NO_HINT)
        .forEach(entry -> policy.inserted(entry, useHints ? hints[entry] : TierPolicy.NO_HINT));
    residents
        .entries()
        .filter(entry -> hints[entry] == TierPolicy.NO_HINT)
        .forEach(entry -> policy.inserted(entry, TierPolicy.NO_HINT));
  }

  /** Returns false if the record does not fit those before it. */
  private boolean apply(JournalRecord record) {
    if (record instanceof FileState state) {
      return apply(state);
    } else if (record instanceof Put put) {
      return apply(put);
    } else if (record instanceof Forget forget) {
      TrackedFile file = mapping.files.numbered(forget.number());
      if (file != null) {
        mapping.remove(file);
      }
      return file != null;
    }
    long key = record instanceof Clean clean ? clean.key() : ((Drop) record).key();
    int entry = mapping.residents.find(key);
    if (entry == Residents.NONE) {
      return false;
    }
    if (record instanceof Clean) {
      mapping.setDirty(entry, false);
    } else {
      mapping.remove(entry);
    }
    return true;
  }

  private boolean apply(FileState state) {
    if (state.number() < 0 || state.number() >= TrackedFile.NUMBERS) {
      return false;
    }
    TrackedFile file = mapping.files.numbered(state.number());
    if (file == null) {
      file = new TrackedFile(state.number(), state.name(), state.expected());
    }
    mapping.files.remove(file);
    file.restore(state);
    file.recorded = true;
    mapping.files.add(file);
    staleTags.clear(state.number());
    return true;
  }

  private boolean apply(Put put) {
    TrackedFile file = mapping.files.numbered(TrackedFile.numberOf(put.key()));
    boolean isNew = mapping.residents.find(put.key()) == Residents.NONE;
    if (file == null
        || put.slot() < 0
        || put.slot() >= label.geometry().slots()
        || (isNew && mapping.residents.isFull())) {
      return false;
    }
    var copy = new Copy(put.slot(), put.version(), put.checksum(), put.dirty());
    int entry = mapping.put(file, TrackedFile.blockOf(put.key()), copy);
    if (isNew) {
      hints[entry] = (byte) put.hint();
    }
    if (put.dirty() && put.hint() == TierPolicy.NO_HINT) {
      staleTags.set(file.number);
    }
    file.size = put.fileSize();
    return true;
  }
}
