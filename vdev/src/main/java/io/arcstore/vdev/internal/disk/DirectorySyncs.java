package io.arcstore.vdev.internal.disk;

import static java.nio.file.StandardOpenOption.READ;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Syncs directories, with one {@link SyncGroup} for each that is being synced. */
final class DirectorySyncs {
  private record InUse(SyncGroup group, int users) {}

  private final Map<Path, InUse> groups = new ConcurrentHashMap<>();
  private final Transfers transfers;

  DirectorySyncs(Transfers transfers) {
    this.transfers = transfers;
  }

  void sync(Path directory) throws IOException {
    Path real = directory.toRealPath();
    InUse inUse =
        groups.compute(
            real,
            (path, old) ->
                old == null ? new InUse(new SyncGroup(), 1) : new InUse(old.group, old.users + 1));
    try (Descriptor descriptor = Descriptor.open(real, Set.of(READ))) {
      inUse.group.sync(() -> transfers.force(descriptor, true));
    } finally {
      groups.computeIfPresent(
          real, (path, old) -> old.users == 1 ? null : new InUse(old.group, old.users - 1));
    }
  }
}
