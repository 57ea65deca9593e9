package io.arcstore.arc.internal.table;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.memory.HashChains;

/** A doubly linked list of headers, from its oldest to its newest, with one cursor. */
public final class HeaderList {
  private final Headers headers;
  private final int number;
  private int oldest;
  private int newest;
  private int size;

  /** The newest header that the cursor has passed, along with all that are older. */
  private int passed;

  /** Creates a list whose members carry {@code number}, from 1 to 15. */
  public HeaderList(Headers headers, int number) {
    this.headers = headers;
    this.number = number;
  }

  public boolean contains(int id) {
    return headers.list(id) == number;
  }

  public int oldest() {
    return oldest;
  }

  public int newest() {
    return newest;
  }

  public int size() {
    return size;
  }

  public void addNewest(int id) {
    headers.setList(id, number);
    link(id);
    size++;
  }

  public void remove(int id) {
    unlink(id);
    headers.setList(id, 0);
    size--;
  }

  public void moveToNewest(int id) {
    unlink(id);
    link(id);
  }

  /** Makes the neighbours of {@code from} point to its copy, {@code to}. */
  public void replace(int from, int to) {
    join(headers.older(to), to);
    join(to, headers.newer(to));
    passed = passed == from ? to : passed;
  }

  /** Returns the oldest header that the cursor has not passed, or {@link HashChains#NIL}. */
  public int atCursor() {
    return passed == NIL ? oldest : headers.newer(passed);
  }

  /** Moves the cursor past a header, or with {@link HashChains#NIL} back to the start. */
  public void setCursorAfter(int id) {
    passed = id;
  }

  /** Throws unless the links, the members' numbers and the size agree. Slow: for tests. */
  public void checkInvariants() {
    int count = 0;
    int older = NIL;
    for (int id = oldest; id != NIL; older = id, id = headers.newer(id), count++) {
      if (!contains(id) || headers.older(id) != older) {
        throw new IllegalStateException("header " + id + " is badly linked");
      }
    }
    if (older != newest || count != size) {
      throw new IllegalStateException("list " + number + " has " + count + " members, not " + size);
    }
  }

  private void link(int id) {
    join(newest, id);
    join(id, NIL);
  }

  private void unlink(int id) {
    int older = headers.older(id);
    join(older, headers.newer(id));
    passed = passed == id ? older : passed;
  }

  private void join(int older, int newer) {
    if (older == NIL) {
      oldest = newer;
    } else {
      headers.setNewer(older, newer);
    }
    if (newer == NIL) {
      newest = older;
    } else {
      headers.setOlder(newer, older);
    }
  }
}
