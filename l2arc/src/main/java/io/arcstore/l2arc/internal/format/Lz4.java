package io.arcstore.l2arc.internal.format;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;

/**
 * The LZ4 block format. It is written here because lz4-java has no module descriptor, and would
 * keep the library out of a jlink image.
 *
 * <p>A block is a series of sequences. Each has a token, some literal bytes, and then a match: a
 * two-byte distance back into the output, from where bytes are repeated. The token's high half is
 * the number of literals, and its low half the length of the match less four. A half of 15 is
 * continued in further bytes. The last sequence has no match.
 *
 * <p>An instance compresses for one thread at a time.
 */
final class Lz4 {
  private static final int MIN_MATCH = 4;
  private static final int MAX_DISTANCE = 0xFFFF;
  private static final int CONTINUED = 15;

  /** The format lets no match start, or end, this near to the end of the block. */
  private static final int MATCH_START_MARGIN = 12;

  private static final int MATCH_END_MARGIN = 5;

  private static final int HASH_BITS = 12;
  private static final VarHandle INT =
      MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);

  /** Where four bytes with each hash were last seen. */
  private final int[] lastSeen = new int[1 << HASH_BITS];

  /** Returns the most that {@code length} bytes can take once compressed. */
  static int maxCompressedLength(int length) {
    return length + length / 255 + 16;
  }

  /**
   * Compresses into {@code target}, which has {@link #maxCompressedLength} bytes from {@code
   * targetStart} on, and returns how many it used.
   */
  int compress(byte[] source, int start, int length, byte[] target, int targetStart) {
    Arrays.fill(lastSeen, start);
    int end = start + length;
    int out = targetStart;
    int literals = start;
    int at = start + 1;
    while (at < end - MATCH_START_MARGIN) {
      int word = (int) INT.get(source, at);
      int hash = (word * 0x9E3779B1) >>> (Integer.SIZE - HASH_BITS);
      int earlier = lastSeen[hash];
      lastSeen[hash] = at;
      if (at - earlier > MAX_DISTANCE || (int) INT.get(source, earlier) != word) {
        // The longer nothing matches, the wider the stride, so random bytes cost little.
        at += 1 + ((at - literals) >>> 6);
        continue;
      }
      while (at > literals && earlier > start && source[at - 1] == source[earlier - 1]) {
        at--;
        earlier--;
      }
      int room = end - MATCH_END_MARGIN - at;
      int mismatch = Arrays.mismatch(source, at, at + room, source, earlier, earlier + room);
      int match = mismatch < 0 ? room : mismatch;
      out = putLiterals(source, literals, at - literals, match - MIN_MATCH, target, out);
      target[out++] = (byte) (at - earlier);
      target[out++] = (byte) ((at - earlier) >>> 8);
      out = putContinuation(match - MIN_MATCH, target, out);
      at += match;
      literals = at;
    }
    return putLiterals(source, literals, end - literals, 0, target, out) - targetStart;
  }

  /**
   * Fills what remains of {@code target} from {@code size} bytes of {@code source}, moving neither
   * position. Returns false if those bytes are malformed or stand for a block of another length.
   */
  static boolean decompress(ByteBuffer source, int start, int size, ByteBuffer target) {
    ByteBuffer in = source.slice(start, size).order(ByteOrder.LITTLE_ENDIAN);
    ByteBuffer out = target.slice();
    int at = 0;
    while (in.hasRemaining()) {
      int token = Byte.toUnsignedInt(in.get());
      long literals = getLength(token >>> 4, in);
      if (literals > Math.min(in.remaining(), out.limit() - at)) {
        return false;
      }
      out.put(at, in, in.position(), (int) literals);
      in.position(in.position() + (int) literals);
      at += (int) literals;
      if (in.remaining() < Short.BYTES) {
        return !in.hasRemaining() && at == out.limit();
      }
      int distance = in.getChar();
      long match = getLength(token & CONTINUED, in) + MIN_MATCH;
      if (distance == 0 || distance > at || match > out.limit() - at) {
        return false;
      }
      // A match may overlap its own output. Each copy then doubles what there is to copy from.
      int from = at - distance;
      for (int end = at + (int) match; at < end; ) {
        int step = Math.min(end - at, at - from);
        out.put(at, out, from, step);
        at += step;
      }
    }
    return false;
  }

  /** Writes a token and its literals, and returns where they end. */
  private static int putLiterals(
      byte[] source, int start, int count, int matchCode, byte[] target, int out) {
    target[out] = (byte) (Math.min(count, CONTINUED) << 4 | Math.min(matchCode, CONTINUED));
    int at = putContinuation(count, target, out + 1);
    System.arraycopy(source, start, target, at, count);
    return at + count;
  }

  private static int putContinuation(int length, byte[] target, int out) {
    int at = out;
    for (int rest = length - CONTINUED; rest >= 0; rest -= 255) {
      target[at++] = (byte) Math.min(rest, 255);
    }
    return at;
  }

  /** Returns a whole length, or more than any buffer holds if the input ends within it. */
  private static long getLength(int half, ByteBuffer in) {
    long length = half;
    for (boolean more = half == CONTINUED; more; ) {
      if (!in.hasRemaining()) {
        return 1L << Integer.SIZE;
      }
      int next = Byte.toUnsignedInt(in.get());
      length += next;
      more = next == 255;
    }
    return length;
  }
}
