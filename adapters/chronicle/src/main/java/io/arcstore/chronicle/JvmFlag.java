package io.arcstore.chronicle;

import net.openhft.chronicle.core.Jvm;

/**
 * Asks for Chronicle's flag before Chronicle starts, since without it Chronicle fails obscurely.
 */
final class JvmFlag {
  private JvmFlag() {}

  /** If the flag is missing, runs {@code release} and throws. */
  static void require(Runnable release) {
    Module chronicle = Jvm.class.getModule();
    if (!Object.class.getModule().isExported("sun.nio.ch", chronicle)) {
      release.run();
      throw new IllegalStateException(
          "Chronicle Bytes needs the JVM flag --add-exports java.base/sun.nio.ch="
              + (chronicle.isNamed() ? chronicle.getName() : "ALL-UNNAMED"));
    }
  }
}
