package io.arcstore.arc.internal;

import static io.arcstore.arc.internal.Headers.NIL;

import io.arcstore.arc.internal.memory.Arena;

/** The doubly linked lists that headers stand on, each from its oldest to its newest. */
final class Lists {
  /** On no list: being built, or detached and waiting for its last pin. */
  static final int NONE = 0;

  static final int MRU_DATA = 1;
  static final int MRU_METADATA = 2;
  static final int MFU_DATA = 3;
  static final int MFU_METADATA = 4;

  /** The part of MRU that was read ahead and has not been asked for. */
  static final int UNUSED = 5;

  static final int MRU_GHOST = 6;
  static final int MFU_GHOST = 7;
  static final int FREE = 8;
  static final int COUNT = 9;

  private final Headers headers;
  private final int[] oldest = new int[COUNT];
  private final int[] newest = new int[COUNT];
  private final int[] sizes = new int[COUNT];
  private final long[] bytes = new long[COUNT];
  private final long[] metadataBytes = new long[COUNT];

  /** The newest header of each list that the feed has dealt with, along with all that are older. */
  private final int[] swept = new int[COUNT];

  Lists(Headers headers) {
    this.headers = headers;
  }

  static int mru(boolean metadata) {
    return metadata ? MRU_METADATA : MRU_DATA;
  }

  static int mfu(boolean metadata) {
    return metadata ? MFU_METADATA : MFU_DATA;
  }

  static boolean isResident(int list) {
    return list >= MRU_DATA && list <= UNUSED;
  }

  static boolean isFrequent(int list) {
    return list == MFU_DATA || list == MFU_METADATA;
  }

  static boolean isGhost(int list) {
    return list == MRU_GHOST || list == MFU_GHOST;
  }

  void addNewest(int list, int id) {
    headers.setList(id, list);
    link(list, id);
    count(list, id, 1);
  }

  void remove(int id) {
    int list = headers.list(id);
    unlink(list, id);
    count(list, id, -1);
    headers.setList(id, NONE);
  }

  /** Moves a header to the newest end of its own list. */
  void renew(int list, int id) {
    unlink(list, id);
    link(list, id);
  }

  /** Makes the neighbours of {@code from} point to its copy, {@code to}. */
  void replace(int from, int to) {
    int list = headers.list(to);
    join(list, headers.older(to), to);
    join(list, to, headers.newer(to));
    if (swept[list] == from) {
      swept[list] = to;
    }
  }

  int oldest(int list) {
    return oldest[list];
  }

  int newest(int list) {
    return newest[list];
  }

  int size(int list) {
    return sizes[list];
  }

  long bytes(int list) {
    return bytes[list];
  }

  long metadataBytes(int list) {
    return metadataBytes[list];
  }

  long mruBytes() {
    return bytes[MRU_DATA] + bytes[MRU_METADATA] + bytes[UNUSED];
  }

  long mfuBytes() {
    return bytes[MFU_DATA] + bytes[MFU_METADATA];
  }

  long residentMetadataBytes() {
    return bytes[MRU_METADATA] + bytes[MFU_METADATA] + metadataBytes[UNUSED];
  }

  /** Returns the oldest header that the feed has not dealt with, or {@link Headers#NIL}. */
  int firstUnswept(int list) {
    return swept[list] == NIL ? oldest[list] : headers.newer(swept[list]);
  }

  void setSwept(int list, int id) {
    swept[list] = id;
  }

  private void link(int list, int id) {
    join(list, newest[list], id);
    join(list, id, NIL);
  }

  private void unlink(int list, int id) {
    int older = headers.older(id);
    join(list, older, headers.newer(id));
    if (swept[list] == id) {
      swept[list] = older;
    }
  }

  private void join(int list, int older, int newer) {
    if (older == NIL) {
      oldest[list] = newer;
    } else {
      headers.setNewer(older, newer);
    }
    if (newer == NIL) {
      newest[list] = older;
    } else {
      headers.setOlder(newer, older);
    }
  }

  private void count(int list, int id, int sign) {
    sizes[list] += sign;
    if (list != FREE) {
      long change = (long) sign * Arena.footprint(headers.length(id));
      bytes[list] += change;
      metadataBytes[list] += headers.has(id, Headers.METADATA) ? change : 0;
    }
  }
}
