package io.arcstore.internal;

import io.arcstore.Statistics.Source;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.tunables.internal.time.SystemScheduler;
import io.arcstore.vdev.internal.Storage;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import java.util.function.LongSupplier;
import java.util.function.ObjLongConsumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Everything around a pool that is not a setting. Tests, the harness and replay swap parts of it.
 *
 * @param storage given the real disks, returns those to use
 * @param availableMemory the bytes that the host has to spare, or null to ask the host
 * @param missListener told, on the reading thread, the source of each block that was missed
 */
public record Environment(
    Scheduler scheduler,
    UnaryOperator<Storage> storage,
    @Nullable LongSupplier availableMemory,
    Consumer<Source> missListener,
    @Nullable ObjLongConsumer<String> evictionListener,
    LongConsumer pruneListener) {

  /** Returns real time, real disks and no listeners. */
  public static Environment system() {
    return new Environment(
        new SystemScheduler(), UnaryOperator.identity(), null, source -> {}, null, bytes -> {});
  }

  public Environment withScheduler(Scheduler value) {
    return new Environment(
        value, storage, availableMemory, missListener, evictionListener, pruneListener);
  }

  public Environment withStorage(UnaryOperator<Storage> value) {
    return new Environment(
        scheduler, value, availableMemory, missListener, evictionListener, pruneListener);
  }

  public Environment withAvailableMemory(LongSupplier value) {
    return new Environment(
        scheduler, storage, value, missListener, evictionListener, pruneListener);
  }

  public Environment withMissListener(Consumer<Source> value) {
    return new Environment(
        scheduler, storage, availableMemory, value, evictionListener, pruneListener);
  }

  public Environment withEvictionListener(ObjLongConsumer<String> value) {
    return new Environment(scheduler, storage, availableMemory, missListener, value, pruneListener);
  }

  public Environment withPruneListener(LongConsumer value) {
    return new Environment(
        scheduler, storage, availableMemory, missListener, evictionListener, value);
  }
}
