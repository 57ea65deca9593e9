package io.arcstore.tunables.internal;

import static io.arcstore.tunables.internal.Tunables.CACHE_DEVICE;
import static io.arcstore.tunables.internal.Tunables.CACHE_SIZE;
import static io.arcstore.tunables.internal.Tunables.ZFS_ARC_MAX;
import static io.arcstore.tunables.internal.Tunables.ZFS_ARC_META_LIMIT;
import static io.arcstore.tunables.internal.Tunables.ZFS_ARC_MIN;

import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/** The rules that span several settings. They see the final values, so order cannot matter. */
final class Checks {
  private Checks() {}

  static void check(Settings settings, long memoryBytes, Consumer<String> warnings) {
    notAbove(settings, ZFS_ARC_MIN, ZFS_ARC_MAX);
    notAbove(settings, ZFS_ARC_META_LIMIT, ZFS_ARC_MAX);
    if (settings.get(ZFS_ARC_MAX) > memoryBytes) {
      warnings.accept(
          "%s is more than the %s of memory here; the cache stops growing when that runs short"
              .formatted(settings.describe(ZFS_ARC_MAX), Sizes.format(memoryBytes)));
    }
    checkCacheSizes(settings, warnings);
    checkPathsDiffer(settings);
    TierTunables.check(settings, warnings);
  }

  static <T extends Comparable<T>> void notAbove(
      Settings settings, Tunable<T> lower, Tunable<T> upper) {
    if (settings.get(lower).compareTo(settings.get(upper)) > 0) {
      throw new IllegalArgumentException(
          "%s is above %s; allowed: %s up to %s"
              .formatted(settings.describe(lower), settings.describe(upper), lower, upper));
    }
  }

  private static void checkCacheSizes(Settings settings, Consumer<String> warnings) {
    List<Path> devices = settings.get(CACHE_DEVICE);
    List<Long> sizes = settings.get(CACHE_SIZE);
    if (devices.isEmpty()) {
      if (!sizes.isEmpty()) {
        warnings.accept(settings.describe(CACHE_SIZE) + " has no effect without a cache_device");
      }
    } else if (sizes.isEmpty()) {
      throw new IllegalArgumentException(
          settings.describe(CACHE_DEVICE) + " needs a cache_size of 1M or more");
    } else if (sizes.size() != devices.size()) {
      throw new IllegalArgumentException(
          "%s does not fit %s; allowed: one size for all devices, or one for each"
              .formatted(settings.describe(CACHE_SIZE), settings.describe(CACHE_DEVICE)));
    }
  }

  /** One path in two roles would have one overwrite the other. */
  private static void checkPathsDiffer(Settings settings) {
    Map<Path, Tunable<?>> users = new HashMap<>();
    settings.get(CACHE_DEVICE).forEach(path -> claim(settings, users, path, CACHE_DEVICE));
    for (var key :
        List.of(
            TierTunables.TIER_DEVICE, Tunables.TRACE_FILE, Tunables.CONFIG, Tunables.CONTROL_DIR)) {
      settings.get(key).ifPresent(path -> claim(settings, users, path, key));
    }
  }

  private static void claim(
      Settings settings, Map<Path, Tunable<?>> users, Path path, Tunable<?> key) {
    Tunable<?> other = users.put(path.toAbsolutePath().normalize(), key);
    if (other != null) {
      throw new IllegalArgumentException(
          "%s: %s is already in use as %s"
              .formatted(settings.describe(key), Assignment.printable(path.toString()), other));
    }
  }
}
