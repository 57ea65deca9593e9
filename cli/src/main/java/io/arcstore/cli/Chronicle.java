package io.arcstore.cli;

import java.lang.System.Logger.Level;
import java.lang.reflect.Field;

/** Keeps Chronicle Bytes, which the harness uses, from printing what no user can act on. */
final class Chronicle {
  private static final int FIRST_JDK_THAT_WARNS = 24;

  private Chronicle() {}

  /** Call before its classes load. It changes the whole process, so is for the command alone. */
  static void silence() {
    // SLF4J complains of having no provider, and one in our jar would compete with a user's own.
    System.getProperties().putIfAbsent("slf4j.internal.verbosity", "ERROR");
    if (Runtime.version().feature() >= FIRST_JDK_THAT_WARNS) {
      // Does what --sun-misc-unsafe-memory-access=allow does, which a manifest has no way to say.
      try {
        Field warned = Class.forName("sun.misc.Unsafe").getDeclaredField("memoryAccessWarned");
        warned.setAccessible(true);
        warned.setBoolean(null, true);
      } catch (ReflectiveOperationException | RuntimeException e) {
        System.getLogger("io.arcstore").log(Level.DEBUG, "this JDK will warn of Unsafe", e);
      }
    }
  }
}
