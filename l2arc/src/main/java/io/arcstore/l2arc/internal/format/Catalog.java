package io.arcstore.l2arc.internal.format;

import io.arcstore.vdev.internal.FileId;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;

/** All that a ledger says of its device: the log's pages, the files, and where the rotor is. */
public final class Catalog {
  public final TreeMap<Long, Page> pages = new TreeMap<>();
  public final Map<Integer, FileRecord> filesByNumber = new HashMap<>();
  public final Map<FileId, FileRecord> filesById = new HashMap<>();

  /** Where the next batch goes. */
  public long hand;

  /** Blocks that start below this position may have been overwritten. */
  public long cleared;

  /** Above every page number that was ever used or referred to. */
  public long nextPage;

  /** Adds a file, in the place of any with its number or its id. */
  public void add(FileRecord file) {
    FileRecord sameNumber = filesByNumber.get(file.number);
    if (sameNumber != null) {
      remove(sameNumber);
    }
    FileRecord sameId = filesById.put(file.id, file);
    if (sameId != null) {
      remove(sameId);
    }
    filesByNumber.put(file.number, file);
  }

  public void remove(FileRecord file) {
    filesByNumber.remove(file.number, file);
    filesById.remove(file.id, file);
  }

  /** Drops the files whose stamps prove nothing now. In any doubt, cold. */
  public void dropUnproven(boolean sameBoot) {
    for (FileRecord file : new ArrayList<>(filesById.values())) {
      if (file.stamp == null || !(sameBoot || file.durable)) {
        remove(file);
      }
    }
    if (filesById.isEmpty()) {
      pages.clear();
    }
  }
}
