package io.arcstore.stress.check;

/** Judges blocks that were read against the ledger. Safe for many threads. */
public final class BlockChecker {
  private final Ledger ledger;
  private final Findings findings;
  private final Witness witness;

  /** Tells a stale read from a lost write, once a read has returned too old a version. */
  public interface Witness {
    /** Returns whether the disk itself has nothing as new as {@code version}. */
    boolean lacks(int address, int version);
  }

  public BlockChecker(Ledger ledger, Findings findings, Witness witness) {
    this.ledger = ledger;
    this.findings = findings;
    this.witness = witness;
  }

  /**
   * Checks a block just read from {@code address}, and records what is wrong with it.
   *
   * @param floor the version that was acknowledged before the read began
   * @return the version, or -1 if the block is wrong, or torn by a write that failed
   */
  public int check(Blocks blocks, int slot, int address, int floor) {
    int ceiling = ledger.issued(address);
    if (!blocks.isIntact(slot)) {
      long oldest = blocks.oldestPiece(slot, address, ceiling);
      if (oldest < 0) {
        return report(Flaw.CORRUPT, address, "its bytes are not those of any version");
      }
      boolean excused = oldest >= floor && ledger.wasAbandonedAfter(address, floor);
      return excused ? -1 : report(Flaw.TORN, address, "mixes version " + oldest + " with another");
    }
    if (blocks.address(slot) != address) {
      return report(Flaw.MISPLACED, address, "holds block " + blocks.address(slot));
    }
    long version = blocks.version(slot);
    if (version > ceiling) {
      return report(Flaw.CORRUPT, address, "has version " + version + ", which was never written");
    }
    if (version < floor) {
      return report(
          witness.lacks(address, floor) ? Flaw.LOST : Flaw.STALE,
          address,
          "has version " + version + " though " + floor + " was acknowledged");
    }
    return (int) version;
  }

  /** Returns the version in a slot if that is the intact block of {@code address}, or else -1. */
  public static long versionOf(Blocks blocks, int slot, int address) {
    return blocks.isIntact(slot) && blocks.address(slot) == address ? blocks.version(slot) : -1;
  }

  private int report(Flaw flaw, int address, String detail) {
    findings.add(flaw, "block " + address, detail);
    return -1;
  }
}
