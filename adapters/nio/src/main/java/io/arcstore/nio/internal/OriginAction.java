package io.arcstore.nio.internal;

import java.io.IOException;

/** A call that goes straight to the origin's own provider. */
interface OriginAction {
  void run() throws IOException;
}
