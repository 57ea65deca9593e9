package io.arcstore.stress.check;

import java.util.concurrent.atomic.AtomicLong;

/** Compares blocks that were read with their expected versions. Safe for many threads. */
public final class BlockChecker {
  private final ExpectedVersions versions;
  private final Findings findings;
  private final DiskProbe probe;
  private final AtomicLong rollbacksAllowed = new AtomicLong();

  /** Tells a stale read from a lost write, once a read has returned too old a version. */
  public interface DiskProbe {
    /** Returns whether the disk itself has nothing as new as {@code version}. */
    boolean lacks(int address, int version);
  }

  public BlockChecker(ExpectedVersions versions, Findings findings, DiskProbe probe) {
    this.versions = versions;
    this.findings = findings;
    this.probe = probe;
  }

  /** Lets so many blocks be older than was acknowledged, which later reads must then expect. */
  public void allowRollbacks(long count) {
    rollbacksAllowed.set(count);
  }

  /**
   * Checks a block just read from {@code address}, and records what is wrong with it.
   *
   * @param floor the version that was acknowledged before the read began
   * @return the version, or -1 if the block is wrong, or torn by a write that failed
   */
  public int check(SelfCheckingBlocks blocks, int slot, int address, int floor) {
    int ceiling = versions.issued(address);
    if (!blocks.isIntact(slot)) {
      long oldest = blocks.oldestTornVersion(slot, address, ceiling);
      if (oldest < 0) {
        return report(Flaw.CORRUPT, address, "its bytes are not those of any version");
      }
      boolean excused =
          (oldest >= floor && versions.wasAbandonedAfter(address, floor))
              || tryRollBack(address, oldest);
      return excused ? -1 : report(Flaw.TORN, address, "mixes version " + oldest + " with another");
    }
    if (blocks.address(slot) != address) {
      return report(Flaw.MISPLACED, address, "holds block " + blocks.address(slot));
    }
    long version = blocks.version(slot);
    if (version > ceiling) {
      return report(Flaw.CORRUPT, address, "has version " + version + ", which was never written");
    }
    if (version < floor && !tryRollBack(address, version)) {
      return report(
          probe.lacks(address, floor) ? Flaw.LOST : Flaw.STALE,
          address,
          "has version " + version + " though " + floor + " was acknowledged");
    }
    return (int) version;
  }

  /** Returns the version in a slot if that is the intact block of {@code address}, or else -1. */
  public static long versionOf(SelfCheckingBlocks blocks, int slot, int address) {
    return blocks.isIntact(slot) && blocks.address(slot) == address ? blocks.version(slot) : -1;
  }

  private boolean tryRollBack(int address, long version) {
    if (rollbacksAllowed.getAndUpdate(left -> Math.max(0, left - 1)) == 0) {
      return false;
    }
    versions.markRecovered(address, (int) version);
    versions.abandon(address);
    findings.excuse(1);
    return true;
  }

  private int report(Flaw flaw, int address, String detail) {
    findings.add(flaw, "block " + address, detail);
    return -1;
  }
}
