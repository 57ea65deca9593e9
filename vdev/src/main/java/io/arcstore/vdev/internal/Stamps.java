package io.arcstore.vdev.internal;

import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.AccessDeniedException;

/** Guards those who trust a {@link FileStamp} over a power cut. */
public final class Stamps {
  private Stamps() {}

  /**
   * Changes a file's stamp durably, and nothing else, by rewriting one byte. A power cut can keep
   * an overwrite and lose its times; after this, no stamp from before matches the file either way.
   * No other write to the file may run meanwhile.
   *
   * @param positions the bytes to try in turn, as one may be in a bad sector
   * @throws AccessDeniedException if the file is write-only
   */
  public static void outdate(OriginFile file, String name, long... positions) throws IOException {
    rewriteOneByte(file, name, positions);
    file.force(true);
  }

  /** Does what {@link #outdate} does, but leaves the force to the caller. */
  public static void rewriteOneByte(OriginFile file, String name, long... positions)
      throws IOException {
    ByteBuffer same = ByteBuffer.allocate(1);
    for (int i = 0; ; i++) {
      try {
        file.read(same.clear(), positions[i]);
      } catch (IOException e) {
        if (e instanceof AccessDeniedException || i == positions.length - 1) {
          throw e;
        }
        System.getLogger("io.arcstore")
            .log(Level.WARNING, "cannot read byte " + positions[i] + " of " + name, e);
        continue;
      }
      file.write(same.flip(), positions[i]);
      return;
    }
  }
}
