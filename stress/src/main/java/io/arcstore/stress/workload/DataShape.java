package io.arcstore.stress.workload;

/**
 * How the data is laid out, and which parts of it are used.
 *
 * @param files how many files hold the blocks; YCSB always has one
 * @param workingSetBytes the start of the data, to which all but {@link #COLD_PERCENT} of the
 *     requests go; or 0 if they range over all of it
 * @param writtenBytes the start of the data, in which all writes of blocks begin; or 0 for anywhere
 */
public record DataShape(int files, long workingSetBytes, long writtenBytes) {
  public static final DataShape DEFAULT = new DataShape(4, 0, 0);

  /** The requests that go outside a working set. */
  public static final int COLD_PERCENT = 1;
}
