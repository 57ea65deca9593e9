/** Cached files, their statistics and their control. */
module io.arcstore.pool {
  requires transitive io.arcstore.arc;
  requires io.arcstore.l2arc;
  requires io.arcstore.tier;
  requires io.arcstore.tunables;
  requires io.arcstore.vdev;
  requires java.management;
  // Optional, because jlink refuses automatic modules. Only Statistics.latency needs it.
  requires static transitive HdrHistogram;
  requires static com.google.errorprone.annotations;
  requires static transitive org.jspecify;

  exports io.arcstore;
  exports io.arcstore.internal to
      io.arcstore.nio;
}
