package io.arcstore.tier.internal.state;

import io.arcstore.tier.internal.format.JournalRecord;
import io.arcstore.tier.internal.format.JournalRecord.FileState;
import io.arcstore.tier.internal.policy.Residents;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Set;

/**
 * The records that start a new half of the journal. They are gathered a few at a time while the
 * block map goes on changing. A change to a file or block that has been gathered is added at once,
 * and any other shows when its turn comes, so the records add up to the map as it is at the end.
 */
final class JournalSnapshot {
  private final TierState state;
  private final Iterator<TrackedFile> files;
  private final Set<Integer> gatheredFiles = new HashSet<>();
  private final BitSet gatheredEntries;
  private List<JournalRecord> records = new ArrayList<>();

  /** The next entry in the policy's order, which a restart restores. */
  private int ranked = Residents.NONE;

  private int rankedStepsLeft;

  /** Entries move in that order meanwhile, so a pass by number follows. Those below are done. */
  private int numbered;

  JournalSnapshot(TierState state) {
    this.state = state;
    files = state.allFiles().iterator();
    gatheredEntries = new BitSet(state.residents.capacity());
    rankedStepsLeft = state.residents.capacity();
  }

  /** Takes one step, and returns whether there is more to gather. Needs the state lock. */
  boolean gatherNext() {
    if (files.hasNext()) {
      TrackedFile file = files.next();
      if (file.recorded && !gatheredFiles.contains(file.number)) {
        follow(file.state(), Residents.NONE);
      }
    } else if (rankedStepsLeft > 0) {
      if (ranked == Residents.NONE || !state.residents.isUsed(ranked)) {
        ranked = state.nextInRank(Residents.NONE);
      }
      if (ranked != Residents.NONE) {
        gather(ranked);
        ranked = state.nextInRank(ranked);
      }
      rankedStepsLeft = ranked == Residents.NONE ? 0 : rankedStepsLeft - 1;
    } else if (numbered < state.residents.capacity()) {
      gather(numbered++);
    }
    return numbered < state.residents.capacity();
  }

  /** Notes a change to a file, or to the block at {@code entry}. Needs the state lock. */
  void follow(JournalRecord change, int entry) {
    if (change instanceof FileState file) {
      gatheredFiles.add(file.number());
      records.add(change);
    } else if (change instanceof JournalRecord.Forget forget
        ? gatheredFiles.remove(forget.number())
        : gatheredEntries.get(entry)) {
      records.add(change);
    }
  }

  /** Returns the records that are new since the last call. Needs the state lock. */
  List<JournalRecord> takeRecords() {
    List<JournalRecord> taken = records;
    records = new ArrayList<>();
    return taken;
  }

  private void gather(int entry) {
    if (!gatheredEntries.get(entry)) {
      gatheredEntries.set(entry);
      state.describe(entry).ifPresent(records::add);
    }
  }
}
