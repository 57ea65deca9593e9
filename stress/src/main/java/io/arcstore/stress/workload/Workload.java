package io.arcstore.stress.workload;

import io.arcstore.Pool;
import java.io.Closeable;
import java.io.IOException;
import java.util.List;

/** A data set in a folder, and checked operations on it. What is wrong goes to the findings. */
public interface Workload {

  /** Makes the data ready for a run, as plain files, writing it if need be. */
  void prepare(Progress progress) throws IOException;

  /** Returns the names of the files. */
  List<String> files();

  /** Opens the data through a pool over its folder. */
  Session open(Pool pool) throws IOException;

  /** Checks that the plain files, with no arcstore in between, hold every acknowledged write. */
  void audit(Progress progress) throws IOException;

  /** The data, open. */
  interface Session extends Closeable {
    /** Returns a client for one thread. */
    Client client(long seed);
  }

  /** One thread's stream of operations. */
  interface Client extends AutoCloseable {
    /** Runs and checks the next operation. */
    void next(Stopwatch stopwatch) throws IOException;

    /** Releases what it holds. */
    @Override
    default void close() {}
  }
}
