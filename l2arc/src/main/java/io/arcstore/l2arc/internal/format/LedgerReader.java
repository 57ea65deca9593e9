package io.arcstore.l2arc.internal.format;

import io.arcstore.vdev.internal.Vdev;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Iterator;

/** Replays a ledger up to its first record that does not check. */
public final class LedgerReader {
  private static final int CHUNK = 64 << 10;

  private LedgerReader() {}

  public static Catalog read(Vdev device, Label label) throws IOException {
    var geometry = new Geometry(label.size());
    var catalog = new Catalog();
    var records = new Records(label.salt());
    ByteBuffer in = ByteBuffer.allocate(CHUNK + Records.PAGE_BYTES).limit(0);
    long offset = geometry.ledgerOffset(label.checkpoint());
    long end = offset + geometry.ledgerBytes();
    do {
      if (in.remaining() < Records.PAGE_BYTES && offset < end) {
        int wanted = (int) Math.min(CHUNK, end - offset);
        in.compact().limit(in.position() + wanted);
        offset = device.read(in, offset) < wanted ? end : offset + wanted;
        in.flip();
      }
    } while (records.apply(in, catalog));

    catalog.hand = Geometry.roundUp(catalog.hand, Vdev.ALIGNMENT);
    catalog.cleared = Math.max(catalog.cleared, catalog.hand - geometry.capacity());
    dropSpentPages(catalog, geometry);
    return catalog;
  }

  /** Keeps the pages that have live blocks, a place in the log, and a stretch of their own. */
  private static void dropSpentPages(Catalog catalog, Geometry geometry) {
    long end = 0;
    for (Iterator<Page> pages = catalog.pages.values().iterator(); pages.hasNext(); ) {
      Page page = pages.next();
      if (page.isDead()
          || page.end <= Math.max(page.start, catalog.cleared)
          || page.start < end
          || page.number < catalog.nextPage - geometry.logPages()) {
        pages.remove();
      } else {
        end = page.end;
      }
    }
  }
}
