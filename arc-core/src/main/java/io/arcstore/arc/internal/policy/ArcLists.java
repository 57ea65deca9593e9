package io.arcstore.arc.internal.policy;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.memory.Arena;
import io.arcstore.arc.internal.table.BlockTable;
import io.arcstore.arc.internal.table.HeaderList;
import io.arcstore.arc.internal.table.Headers;
import java.util.Arrays;

/** The ARC's lists, and the bytes on each. */
public final class ArcLists implements BlockTable.Order {
  static final int MRU_DATA = 1;
  static final int MRU_METADATA = 2;
  static final int MFU_DATA = 3;
  static final int MFU_METADATA = 4;

  /** The part of MRU that was read ahead and has not been asked for. */
  static final int UNUSED = 5;

  static final int MRU_GHOST = 6;
  static final int MFU_GHOST = 7;

  private final Headers headers;
  private final HeaderList[] lists = new HeaderList[MFU_GHOST + 1];
  private final long[] bytes = new long[lists.length];

  /** By list, and then by whether a block is metadata and whether it has been used again. */
  private final long[][] bytesByClass = new long[lists.length][4];

  public ArcLists(Headers headers) {
    this.headers = headers;
    for (int list = MRU_DATA; list < lists.length; list++) {
      lists[list] = new HeaderList(headers, list);
    }
  }

  static boolean isMfu(int list) {
    return list == MFU_DATA || list == MFU_METADATA;
  }

  HeaderList get(int list) {
    return lists[list];
  }

  /** Lists a header. Its METADATA and FREQUENT flags stay as they are until it is removed. */
  void addNewest(int list, int id) {
    lists[list].addNewest(id);
    count(list, id, 1);
  }

  @Override
  public void remove(int id) {
    int list = headers.list(id);
    lists[list].remove(id);
    count(list, id, -1);
  }

  @Override
  public void replace(int from, int to) {
    lists[headers.list(to)].replace(from, to);
  }

  void moveToNewest(int id) {
    lists[headers.list(id)].moveToNewest(id);
  }

  int oldest(int list) {
    return lists[list].oldest();
  }

  int size(int list) {
    return lists[list].size();
  }

  long bytes(int list) {
    return bytes[list];
  }

  long bytes(int list, boolean metadata, boolean frequent) {
    return bytesByClass[list][(metadata ? 1 : 0) + (frequent ? 2 : 0)];
  }

  long mruBytes() {
    return bytes[MRU_DATA] + bytes[MRU_METADATA] + bytes[UNUSED];
  }

  long mfuBytes() {
    return bytes[MFU_DATA] + bytes[MFU_METADATA];
  }

  long ghostBytes() {
    return bytes[MRU_GHOST] + bytes[MFU_GHOST];
  }

  int ghostCount() {
    return size(MRU_GHOST) + size(MFU_GHOST);
  }

  long residentMetadataBytes() {
    return bytes[MRU_METADATA] + bytes[MFU_METADATA] + bytes(UNUSED, true, false);
  }

  /** Throws unless the lists hold {@code members} in all, and their bytes add up. For tests. */
  void checkInvariants(int members) {
    int listed = 0;
    for (int list = MRU_DATA; list < lists.length; list++) {
      lists[list].checkInvariants();
      long[] found = new long[4];
      for (int id = oldest(list); id != NIL; id = headers.newer(id), listed++) {
        found[classOf(id)] += Arena.footprint(headers.length(id));
        if (headers.kind(id) != (list >= MRU_GHOST ? Headers.GHOST : Headers.RESIDENT)) {
          throw new IllegalStateException("header " + id + " does not belong on list " + list);
        }
      }
      if (!Arrays.equals(found, bytesByClass[list]) || Arrays.stream(found).sum() != bytes[list]) {
        throw new IllegalStateException("the bytes of list " + list + " are miscounted");
      }
    }
    if (listed != members) {
      throw new IllegalStateException(listed + " headers are listed, and " + members + " indexed");
    }
  }

  private int classOf(int id) {
    long state = headers.state(id);
    return ((state & Headers.METADATA) == 0 ? 0 : 1) + ((state & Headers.FREQUENT) == 0 ? 0 : 2);
  }

  private void count(int list, int id, int sign) {
    long change = (long) sign * Arena.footprint(headers.length(id));
    bytes[list] += change;
    bytesByClass[list][classOf(id)] += change;
  }
}
