package io.arcstore.l2arc.internal.catalog;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.l2arc.internal.format.L2Label;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.Vdev;
import io.arcstore.vdev.internal.format.JournalWindow;
import java.io.IOException;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * All that a journal says of its device: the log's pages, the files, and where the rotor is. Once
 * the device is in use, it is guarded by the index lock.
 */
public final class Catalog implements AutoCloseable {
  public final L2Layout layout;
  public final PageTable pages;

  /** Concurrent, so that a checkpoint can go through it in many holds of the lock. */
  private final Map<Integer, FileRecord> filesByNumber = new ConcurrentHashMap<>();

  private final Map<FileId, FileRecord> filesById = new HashMap<>();
  private final Map<Long, FileRecord> filesByName = new HashMap<>();

  /** Where the next batch goes. */
  public long hand;

  /** Blocks that start below this position may have been overwritten. */
  public long cleared;

  /** Above every page number that was ever used or referred to. */
  public long nextPage;

  public Catalog(L2Layout layout) throws IOException {
    this.layout = layout;
    pages = new PageTable();
  }

  /** Replays a device's journal, up to its first record that does not check. */
  public static Catalog read(Vdev device, L2Label label) throws IOException {
    var catalog = new Catalog(new L2Layout(label.size()));
    try {
      L2Layout layout = catalog.layout;
      var journal =
          new JournalWindow(
              device, layout.journalOffset(label.checkpoint()), layout.journalBytes());
      var records = new JournalRecords(label.salt());
      boolean more = true;
      while (more) {
        more = records.apply(journal.ahead(JournalRecords.PAGE_BYTES), catalog);
      }
      catalog.hand = L2Layout.roundUp(catalog.hand, Vdev.ALIGNMENT);
      catalog.cleared = Math.max(catalog.cleared, catalog.hand - layout.capacity());
      catalog.dropUnusable();
      return catalog;
    } catch (IOException | RuntimeException e) {
      catalog.close();
      throw e;
    }
  }

  public Collection<FileRecord> files() {
    return filesByNumber.values();
  }

  public @Nullable FileRecord byNumber(int number) {
    return filesByNumber.get(number);
  }

  public @Nullable FileRecord byId(FileId id) {
    return filesById.get(id);
  }

  public @Nullable FileRecord byName(long nameHash) {
    return filesByName.get(nameHash);
  }

  /** Adds a file, in the place of any with its number. */
  public void add(FileRecord file) {
    FileRecord sameNumber = filesByNumber.put(file.number, file);
    if (sameNumber != null) {
      unlist(sameNumber);
    }
    filesById.put(file.id, file);
  }

  /** Sets the id and name that a file is found by, and returns whether either is new. */
  public boolean identify(FileRecord file, FileId id, long nameHash) {
    boolean changed = !file.id.equals(id) || file.nameHash != nameHash;
    unlist(file);
    file.id = id;
    file.nameHash = nameHash;
    filesById.put(id, file);
    if (nameHash != FileRecord.NO_NAME) {
      filesByName.put(nameHash, file);
    }
    return changed;
  }

  /** Leaves a file to be found by its number only. */
  public void unlist(FileRecord file) {
    filesById.remove(file.id, file);
    filesByName.remove(file.nameHash, file);
  }

  public void remove(FileRecord file) {
    filesByNumber.remove(file.number, file);
    unlist(file);
  }

  /** Marks as unverified the copies of each file that has no stamp, or of every file. */
  public void doubtFiles(boolean stampedToo) {
    for (FileRecord file : files()) {
      if (stampedToo || file.stamp == null) {
        file.doubt(nextPage * LogEntry.PER_PAGE);
      }
    }
  }

  /** Frees the memory, and leaves the catalog empty. */
  @Override
  public void close() {
    pages.close();
    filesByNumber.clear();
    filesById.clear();
    filesByName.clear();
  }

  /** Removes the pages whose places in the log have been taken by later ones. */
  void dropOverwrittenPages() {
    while (pages.size() > 0
        && (pages.number(pages.oldest()) < nextPage - layout.logPages()
            || pages.size() == PageTable.MOST_PAGES)) {
      pages.remove(pages.oldest());
    }
  }

  /**
   * Keeps the files that can be found, and the pages with live blocks in a stretch of their own.
   */
  private void dropUnusable() {
    for (FileRecord file : files()) {
      if (!file.equals(byId(file.id)) && !file.equals(byName(file.nameHash))) {
        remove(file);
      }
    }
    dropOverwrittenPages();
    long end = 0;
    for (long number = pages.lowestNumber(); number < nextPage && pages.size() > 0; number++) {
      int row = pages.find(number);
      if (row == NIL) {
        continue;
      }
      if (filesByNumber.isEmpty()
          || pages.isDead(row)
          || pages.end(row) <= Math.max(pages.start(row), cleared)
          || pages.start(row) < end) {
        pages.remove(row);
      } else {
        end = pages.end(row);
      }
    }
  }
}
