package io.arcstore.vdev.internal.queue;

import java.util.concurrent.locks.LockSupport;

/** How a queued thread waits. A test replaces it to run the queue in modelled time. */
public interface Parker {
  /** Waits in real time. */
  Parker SYSTEM =
      new Parker() {
        @Override
        public void park(long nanos) {
          LockSupport.parkNanos(this, nanos);
        }

        @Override
        public void unpark(Thread thread) {
          LockSupport.unpark(thread);
        }
      };

  /** Waits until the time has passed or the thread is unparked. It may return sooner. */
  void park(long nanos);

  void unpark(Thread thread);
}
