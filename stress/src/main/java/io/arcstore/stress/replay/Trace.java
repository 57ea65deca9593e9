package io.arcstore.stress.replay;

import java.io.IOException;
import java.nio.file.Path;

/** A trace file, plain or compressed with gzip, zstd or xz. It is streamed, never held. */
public record Trace(Path path, TraceFormat format) {

  /**
   * Hands each request to {@code sink}, in order.
   *
   * @throws IllegalArgumentException if a line is wrong, or if there is no request at all
   */
  void forEach(Sink sink) throws IOException {
    boolean empty = true;
    try (var reader = new TraceReader(path, format)) {
      for (Request request = reader.next(); request != null; request = reader.next()) {
        empty &= request.length() == 0;
        sink.accept(request);
      }
    }
    if (empty) {
      throw new IllegalArgumentException(path + ": the trace holds no requests");
    }
  }

  /** What takes a trace's requests. */
  interface Sink {
    void accept(Request request) throws IOException;
  }
}
