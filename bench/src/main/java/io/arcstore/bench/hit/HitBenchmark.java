package io.arcstore.bench.hit;

import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Run;
import java.io.IOException;
import java.nio.file.Path;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.ThreadParams;

/** The JMH side of {@link HitRows}, which writes its data and gives its parameters. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH sets the fields
public class HitBenchmark {
  @Param("arcstore")
  String contender;

  @Param("65536")
  int blocks;

  @Param("")
  String folder;

  private Contender cache;
  private int[] sequence;

  /** Fills the cache and reads every block back, which also warms those that fill on a read. */
  @Setup
  public void fill() throws Exception {
    sequence = BenchData.zipf(blocks);
    cache = Contender.open(contender, Path.of(folder), blocks);
    Contender.Reader reader = cache.reader();
    for (int block = 0; block < blocks; block++) {
      Run.require(reader.peek(block) == block, "a contender returned the wrong block");
    }
  }

  @TearDown
  public void close() throws IOException {
    cache.close();
  }

  @Benchmark
  public byte[] copy(Cursor cursor) throws IOException {
    return cursor.reader.copy(cursor.next());
  }

  @Benchmark
  public long peek(Cursor cursor) throws IOException {
    return cursor.reader.peek(cursor.next());
  }

  /** A thread's place in the shared sequence. The threads start evenly apart. */
  @State(Scope.Thread)
  public static class Cursor {
    private Contender.Reader reader;
    private int[] sequence;
    private int index;

    @Setup
    public void start(HitBenchmark shared, ThreadParams thread) {
      sequence = shared.sequence;
      index = sequence.length / thread.getThreadCount() * thread.getThreadIndex();
    }

    /** Where the target array lies changes a copy's time by a fifth, so it moves each time. */
    @Setup(Level.Iteration)
    public void newReader(HitBenchmark shared) throws IOException {
      reader = shared.cache.reader();
    }

    private int next() {
      return sequence[index++ & (BenchData.SEQUENCE_LENGTH - 1)];
    }
  }
}
