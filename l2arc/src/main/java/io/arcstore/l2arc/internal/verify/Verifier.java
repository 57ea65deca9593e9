package io.arcstore.l2arc.internal.verify;

import static io.arcstore.arc.internal.memory.HashChains.NIL;

import io.arcstore.arc.internal.Arc;
import io.arcstore.l2arc.internal.catalog.FileRecord;
import io.arcstore.l2arc.internal.device.CacheVdev;
import io.arcstore.l2arc.internal.device.L2Counters;
import io.arcstore.l2arc.internal.format.L2Layout;
import io.arcstore.l2arc.internal.format.LogEntry;
import io.arcstore.l2arc.internal.index.L2File;
import java.nio.ByteBuffer;
import java.util.BitSet;
import java.util.List;

/**
 * Compares unverified copies with bytes that were read from the origin.
 *
 * <p>That needs no lock against writes. A write removes a block's copy before it changes the
 * origin, and a copy that is made later is not unverified. So if an unverified copy is still there
 * after the comparison, nothing has written its block since the doubt arose.
 */
public final class Verifier {
  private final List<CacheVdev> devices;
  private final L2Counters counters;

  /** Works on a live view of the devices. */
  public Verifier(List<CacheVdev> devices, L2Counters counters) {
    this.devices = devices;
    this.counters = counters;
  }

  /**
   * Keeps the unverified copies of a range that equal {@code data}, and drops the others.
   *
   * @param doubts what {@link L2File#doubts} was before {@code data} was read
   * @param data the bytes from block {@code first} on, up to its limit; fewer if the file ends
   */
  public void verify(L2File file, int doubts, long first, int blocks, ByteBuffer data) {
    for (CacheVdev device : devices) {
      var unverified = new BitSet();
      device.findAll(file, first, blocks, true, unverified);
      for (int i = unverified.nextSetBit(0); i >= 0; ) {
        int at = i * file.recordSize;
        int bytes = Math.max(0, Math.min(data.limit() - at, Arc.MAX_BLOCK));
        int most =
            Math.min(blocks - i, Math.max(1, (bytes + file.recordSize - 1) / file.recordSize));
        CacheVdev.Run run = device.find(file, first + i, most, true, false);
        int done =
            run == null ? 1 : compare(run, doubts, data.slice(Math.min(at, data.limit()), bytes));
        i = unverified.nextSetBit(i + done);
      }
    }
  }

  /** Returns how many blocks it has dealt with: none if a bad copy was dropped from the run. */
  private int compare(CacheVdev.Run run, int doubts, ByteBuffer actual) {
    int recordSize = run.file().recordSize;
    int blocks = run.copies().size();
    int length = Math.min(blocks * recordSize, actual.limit());
    int lastLength = length - (blocks - 1) * recordSize;
    if (LogEntry.logicalBytes(run.copies().get(blocks - 1).shape())
        != L2Layout.roundUp(lastLength, LogEntry.SECTOR)) {
      record(run, blocks - 1, doubts, false); // the file's length has changed
      return run.file().doubts() == doubts ? 0 : blocks;
    }
    ByteBuffer copies = run.device().read(run, length, false);
    if (copies == null) {
      return 0;
    }
    for (int i = 0, at = 0; i < blocks; i++, at += recordSize) {
      int bytes = Math.min(recordSize, length - at);
      record(run, i, doubts, isEqual(copies.slice(at, bytes), actual.slice(at, bytes)));
    }
    run.device().giveBack(copies);
    return blocks;
  }

  private static boolean isEqual(ByteBuffer copy, ByteBuffer actual) {
    return copy.mismatch(actual) < 0;
  }

  private void record(CacheVdev.Run run, int i, int doubts, boolean equal) {
    L2File file = run.file();
    run.device()
        .withIndex(
            (index, files) -> {
              FileRecord record = files.recordOf(file);
              int id = files.find(file, run.first() + i);
              if (record == null
                  || id == NIL
                  || file.doubts() != doubts
                  || !index.isUnverified(record, id)) {
                return;
              }
              if (!equal) {
                files.remove(record, id);
                counters.add(L2Counters.Name.VERIFY_DROPPED_BLOCKS, 1);
              } else if (index.tryMarkVerified(record, id)) {
                counters.add(L2Counters.Name.VERIFIED_BLOCKS, 1);
              }
            });
  }
}
