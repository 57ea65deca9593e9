/** Aligned direct I/O, the vdev cache and the origin's queue. It has no public API. */
module io.arcstore.vdev {
  requires io.arcstore.tunables;
  requires jdk.unsupported; // has the open option for O_DIRECT
  requires static com.google.errorprone.annotations;
  requires static transitive org.jspecify;

  exports io.arcstore.vdev.internal to
      io.arcstore.l2arc,
      io.arcstore.tier,
      io.arcstore.pool,
      io.arcstore.nio;
  exports io.arcstore.vdev.internal.cache to
      io.arcstore.pool;
  exports io.arcstore.vdev.internal.queue to
      io.arcstore.pool;
  exports io.arcstore.vdev.internal.disk to
      io.arcstore.tier,
      io.arcstore.pool;
  exports io.arcstore.vdev.internal.format to
      io.arcstore.l2arc,
      io.arcstore.tier;
}
