package io.arcstore.stress.workload;

/** Times one thread's operations. One that fails is started and never stopped. */
public interface Stopwatch {
  /** Times nothing. */
  Stopwatch NONE =
      new Stopwatch() {
        @Override
        public void start() {}

        @Override
        public void stop(boolean wrote) {}
      };

  /** Marks the start of an operation. */
  void start();

  /** Marks its end. */
  void stop(boolean wrote);
}
