package io.arcstore.tunables.internal;

import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;

/**
 * The settings of one open pool. Safe for many threads.
 *
 * <p>Listeners run with no lock held, since they may evict, and so call users' code. Two changes
 * can therefore call one listener at the same time; it is called again if the settings that it was
 * given are no longer current when it returns, so its last call always has the latest.
 */
public final class LiveSettings {
  private final List<Consumer<Settings>> listeners = new CopyOnWriteArrayList<>();
  private final Object changeLock = new Object();
  private volatile Settings current;

  public LiveSettings(Settings initial) {
    current = initial;
  }

  /** Returns the settings in force. */
  public Settings current() {
    return current;
  }

  /**
   * Applies all the changes or none, then calls the listeners on this thread.
   *
   * @throws IllegalArgumentException naming the key, the value and what is allowed
   */
  public void change(Map<String, ?> changes) {
    synchronized (changeLock) {
      current = current.with(changes);
    }
    for (Consumer<Settings> listener : listeners) {
      Settings told;
      do {
        told = current;
        listener.accept(told);
      } while (told != current);
    }
  }

  /** Calls {@code listener} after each later change. */
  public void onChange(Consumer<Settings> listener) {
    listeners.add(listener);
  }
}
