package io.arcstore.stress.simulation;

import java.util.Arrays;

/**
 * What one file must hold. A change that failed or a power cut leaves it <em>in doubt</em>, until
 * it is {@linkplain #settle settled} by a look at the real one.
 */
final class ModelFile {
  private final String label;
  private byte[] bytes = new byte[0];
  private Possibilities sinceForce = new Possibilities(bytes);
  private Possibilities doubt;
  private boolean doubtIsOfPowerCut;

  ModelFile(String label) {
    this.label = label;
  }

  int size() {
    return bytes.length;
  }

  byte[] range(int position, int length) {
    int from = Math.min(position, bytes.length);
    return Arrays.copyOfRange(bytes, from, Math.min(bytes.length, from + length));
  }

  boolean isInDoubt() {
    return doubt != null;
  }

  /** Announces a write, and returns what to run if it is acknowledged. */
  Runnable beginWrite(int position, byte[] data) {
    doubt = new Possibilities(bytes);
    doubt.mayWrite(position, data);
    sinceForce.mayWrite(position, data);
    return () -> {
      bytes = Arrays.copyOf(bytes, Math.max(bytes.length, position + data.length));
      System.arraycopy(data, 0, bytes, position, data.length);
      doubt = null;
    };
  }

  /** Announces a truncation, and returns what to run if it is acknowledged. */
  Runnable beginTruncate(int size) {
    doubt = new Possibilities(bytes);
    doubt.mayTruncate(size);
    sinceForce.mayTruncate(size);
    return () -> {
      bytes = range(0, size);
      doubt = null;
    };
  }

  void forced() {
    sinceForce = new Possibilities(bytes);
  }

  void powerWasCut() {
    doubt = sinceForce;
    doubtIsOfPowerCut = true;
  }

  /** Takes on what another program made of the file. */
  void replace(byte[] contents, boolean durable) {
    bytes = contents;
    doubt = null;
    doubtIsOfPowerCut = false;
    sinceForce.mayWrite(0, contents);
    if (durable) {
      forced();
    }
  }

  /** Checks the whole of the real file, and ends any doubt. */
  void settle(byte[] actual) {
    if (doubt == null) {
      check("lost write", 0, bytes, actual);
      return;
    }
    String objection = doubt.objectionTo(actual);
    if (objection != null) {
      throw new Violation("lost write in " + label + ": " + objection);
    }
    replace(actual, doubtIsOfPowerCut);
  }

  void check(String fault, int position, byte[] expected, byte[] actual) {
    int differs = Arrays.mismatch(expected, actual);
    if (differs >= 0) {
      throw new Violation(
          "%s in %s: %d bytes at %d should be %d bytes, and differ from byte %d on"
              .formatted(
                  fault, label, actual.length, position, expected.length, position + differs));
    }
  }

  @Override
  public String toString() {
    return label;
  }
}
