package io.arcstore.ignite;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.TreeSet;
import org.apache.ignite.Ignite;
import org.apache.ignite.IgniteCache;
import org.apache.ignite.Ignition;
import org.apache.ignite.cache.CachePeekMode;
import org.apache.ignite.cache.CacheWriteSynchronizationMode;
import org.apache.ignite.cache.affinity.rendezvous.RendezvousAffinityFunction;
import org.apache.ignite.cluster.ClusterState;
import org.apache.ignite.configuration.CacheConfiguration;
import org.apache.ignite.configuration.DataRegionConfiguration;
import org.apache.ignite.configuration.DataStorageConfiguration;
import org.apache.ignite.configuration.IgniteConfiguration;
import org.apache.ignite.configuration.WALMode;
import org.apache.ignite.internal.IgniteEx;
import org.apache.ignite.spi.communication.tcp.TcpCommunicationSpi;
import org.apache.ignite.spi.discovery.tcp.TcpDiscoverySpi;
import org.apache.ignite.spi.discovery.tcp.ipfinder.vm.TcpDiscoveryVmIpFinder;

/**
 * One server process of {@link ClusterTest}, on loopback only. It answers each line of standard
 * input with a number, and stops when that input ends.
 */
final class Node {
  static final String ANSWER = "answer ";
  static final String LOOPBACK = "127.0.0.1";
  static final int ENTRIES = 24_000;
  static final int VALUE_BYTES = 1800;
  static final long PAGE_MEMORY = 12 << 20;

  private static final String CACHE = "values";
  private static final int BATCH = 200;

  // A node takes the first free port from each of these on, by binding it, so none can be lost.
  private static final int DISCOVERY_PORTS = 28_500;
  private static final int COMMUNICATION_PORTS = 28_100;

  private final Ignite ignite;
  private final ArcFileIOFactory files;

  private Node(Ignite ignite, ArcFileIOFactory files) {
    this.ignite = ignite;
    this.files = files;
  }

  /** Takes the node's folder, and the address of a node to join unless it is the first. */
  public static void main(String[] args) throws Exception {
    System.setProperty("IGNITE_UPDATE_NOTIFIER", "false");
    Path home = Path.of(args[0]);
    var files =
        new ArcFileIOFactory(
            home.resolve("db"),
            Map.of(
                "zfs_arc_max", "8M",
                "cache_device", home.resolve("l2arc"),
                "cache_size", "128M",
                "l2arc_feed_secs", 0,
                "l2arc_feed_min_ms", 20,
                "l2arc_headroom", 0,
                "l2arc_noprefetch", 0));
    try (Ignite ignite = Ignition.start(configuration(home, files, args));
        var commands = new BufferedReader(new InputStreamReader(System.in, UTF_8))) {
      var node = new Node(ignite, files);
      for (String line = commands.readLine(); line != null; line = commands.readLine()) {
        System.out.println(ANSWER + node.run(line.split(" ")));
      }
    }
  }

  private static IgniteConfiguration configuration(
      Path home, ArcFileIOFactory files, String[] args) {
    var region =
        new DataRegionConfiguration()
            .setPersistenceEnabled(true)
            .setInitialSize(PAGE_MEMORY)
            .setMaxSize(PAGE_MEMORY);
    var storage =
        new DataStorageConfiguration()
            .setDefaultDataRegionConfiguration(region)
            .setConcurrencyLevel(2)
            .setStoragePath(home.resolve("db").toString())
            .setWalMode(WALMode.LOG_ONLY)
            .setWalSegments(2)
            .setWalSegmentSize(16 << 20)
            .setFileIOFactory(files);
    List<String> toJoin = List.of(args).subList(1, args.length);
    // Only a shared finder lets a node start alone.
    var peers = new TcpDiscoveryVmIpFinder(/* shared= */ toJoin.isEmpty()).setAddresses(toJoin);
    var discovery =
        new TcpDiscoverySpi()
            .setIpFinder(peers)
            .setLocalAddress(LOOPBACK)
            .setLocalPort(DISCOVERY_PORTS);
    var communication =
        new TcpCommunicationSpi().setLocalAddress(LOOPBACK).setLocalPort(COMMUNICATION_PORTS);
    return new IgniteConfiguration()
        .setConsistentId(home.getFileName().toString())
        .setWorkDirectory(home.toString())
        .setLocalHost(LOOPBACK)
        .setDiscoverySpi(discovery)
        .setCommunicationSpi(communication)
        .setConnectorConfiguration(null)
        .setClientConnectorConfiguration(null)
        .setFailureDetectionTimeout(60_000)
        .setMetricsLogFrequency(0)
        .setDataStorageConfiguration(storage)
        .setLifecycleBeans(files);
  }

  private long run(String... words) throws Exception {
    return switch (words[0]) {
      case "port" -> ((TcpDiscoverySpi) ignite.configuration().getDiscoverySpi()).getLocalPort();
      case "rebalancing" -> isRebalancing() ? 1 : 0;
      case "servers" -> ignite.cluster().forServers().nodes().size();
      case "activate" -> activate();
      case "write" -> write(Integer.parseInt(words[1]));
      case "read" -> countRight(Integer.parseInt(words[1]));
      case "read-own" -> countOwnIfAllRight(Integer.parseInt(words[1]));
      case "checkpoint" -> checkpoint();
      case "statistic" -> files.pool().statistics().get(words[1]);
      default -> throw new IllegalArgumentException(words[0]);
    };
  }

  private long activate() {
    ignite.cluster().state(ClusterState.ACTIVE);
    ignite.createCache(
        new CacheConfiguration<Integer, byte[]>(CACHE)
            .setBackups(1)
            .setWriteSynchronizationMode(CacheWriteSynchronizationMode.FULL_SYNC)
            .setAffinity(new RendezvousAffinityFunction(false, 12)));
    return ignite.cluster().currentBaselineTopology().size();
  }

  /** Round 0 writes every entry, and round 1 writes every tenth again. */
  private long write(int round) {
    long written = 0;
    for (int first = 0; first < ENTRIES; first += BATCH) {
      Map<Integer, byte[]> batch = new TreeMap<>();
      for (int key = first; key < first + BATCH; key += round == 0 ? 1 : 10) {
        batch.put(key, value(key, round));
      }
      cache().putAll(batch);
      written += batch.size();
    }
    return written;
  }

  private long countRight(int round) {
    long right = 0;
    for (int first = 0; first < ENTRIES; first += BATCH) {
      var keys = new TreeSet<Integer>();
      for (int key = first; key < first + BATCH; key++) {
        keys.add(key);
      }
      for (var entry : cache().getAll(keys).entrySet()) {
        right += Arrays.equals(entry.getValue(), value(entry.getKey(), round)) ? 1 : 0;
      }
    }
    return right;
  }

  /** Reads this node's own copies, so that no other node can answer for it. */
  private long countOwnIfAllRight(int round) throws Exception {
    IgniteCache<Integer, byte[]> cache = cache();
    long own = 0;
    for (int key = 0; key < ENTRIES; key++) {
      if (ignite.affinity(CACHE).isPrimaryOrBackup(ignite.cluster().localNode(), key)) {
        if (!Arrays.equals(cache.localPeek(key, CachePeekMode.ALL), value(key, round))) {
          throw new IOException("wrong value for key " + key);
        }
        own++;
      }
    }
    return own;
  }

  /** Not Ignite's rebalance future, which is also done before a rebalance has been scheduled. */
  private boolean isRebalancing() {
    return ((IgniteEx) ignite).cachex(CACHE).context().topology().hasMovingPartitions();
  }

  private long checkpoint() throws Exception {
    ((IgniteEx) ignite).context().cache().context().database().waitForCheckpoint("test");
    return 0;
  }

  private IgniteCache<Integer, byte[]> cache() {
    return ignite.cache(CACHE);
  }

  private static byte[] value(int key, int round) {
    byte[] value = new byte[VALUE_BYTES];
    new SplittableRandom(2L * key + (key % 10 == 0 ? round : 0)).nextBytes(value);
    return value;
  }
}
