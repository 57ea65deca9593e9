package io.arcstore.guard;

import io.arcstore.Pool;
import io.arcstore.arc.BlockCache;
import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.Tunables;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import javax.management.JMException;
import javax.management.MBeanInfo;
import javax.management.ObjectName;

/** Lists the settings that a pool takes, and the statistics that it gives. */
final class PoolNames {
  private PoolNames() {}

  static List<String> settings() throws ReflectiveOperationException {
    var lines = new ArrayList<String>();
    for (Tunable<?> tunable : Tunables.all()) {
      lines.add(tunable.name());
      if (tunable.isLive()) {
        lines.add(tunable + " is live");
      }
      if ((Boolean) hidden(tunable, "isPerFile")) {
        lines.add(tunable + " takes a file pattern");
      }
      for (Object alias : (List<?>) hidden(tunable, "aliases")) {
        lines.add(tunable + " has the alias " + alias);
      }
      if (tunable.range().matches("[a-z-]+(, [a-z-]+)+(?<!comma-separated)")) {
        Stream.of(tunable.range().split(", "))
            .forEach(choice -> lines.add(tunable + " can be " + choice));
      }
    }
    return lines;
  }

  static List<String> statistics(Path scratch) throws IOException, JMException {
    var lines = new ArrayList<String>();
    try (BlockCache cache =
        BlockCache.builder(key -> ByteBuffer.allocate(1)).set("zfs_arc_max", "4M").open()) {
      cache.statistics().keySet().forEach(name -> lines.add("BlockCache " + name));
    }
    try (Pool pool =
        Pool.builder(Files.createDirectory(scratch.resolve("plain"))).arcMax("4M").open()) {
      pool.statistics().asMap().keySet().forEach(name -> lines.add("Pool " + name));
    }
    try (Pool pool = openWithEverything(scratch)) {
      pool.statistics().asMap().keySet().forEach(name -> lines.add("Pool with devices " + name));
      MBeanInfo bean =
          ManagementFactory.getPlatformMBeanServer()
              .getMBeanInfo(new ObjectName("io.arcstore:type=Pool,name=origin"));
      Stream.of(bean.getOperations())
          .forEach(operation -> lines.add("JMX " + operation.getName() + "()"));
      Stream.of(bean.getAttributes())
          .map(attribute -> attribute.getName())
          .filter(
              name ->
                  !pool.tunables().containsKey(name)
                      && !pool.statistics().asMap().containsKey(name))
          .forEach(name -> lines.add("JMX " + name));
    }
    Path control = scratch.resolve("control");
    try (Stream<Path> files = Files.walk(control)) {
      files
          .filter(Files::isRegularFile)
          .forEach(file -> lines.add("control_dir " + control.toUri().relativize(file.toUri())));
    }
    return lines;
  }

  /**
   * Opens a pool on {@code origin}, with {@code cache}, {@code tier} and {@code control} beside it.
   */
  static Pool openWithEverything(Path scratch) throws IOException {
    return Pool.builder(Files.createDirectories(scratch.resolve("origin")))
        .arcMax("8M")
        .cacheDevice(scratch.resolve("cache"), "16M")
        .set("tier_device", scratch.resolve("tier"))
        .set("tier_size", "16M")
        .set("control_dir", scratch.resolve("control"))
        .set("zfs_vdev_cache_size", "1M")
        .open();
  }

  private static Object hidden(Tunable<?> tunable, String name)
      throws ReflectiveOperationException {
    Method method = Tunable.class.getDeclaredMethod(name);
    method.setAccessible(true);
    return method.invoke(tunable);
  }
}
