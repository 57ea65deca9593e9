/** The L2ARC: clean copies of blocks on cache devices. It has no public API. */
module io.arcstore.l2arc {
  requires io.arcstore.arc;
  requires io.arcstore.tunables;
  requires io.arcstore.vdev;
  requires static com.google.errorprone.annotations;
  requires static transitive org.jspecify;

  exports io.arcstore.l2arc.internal.catalog to
      io.arcstore.pool;
  exports io.arcstore.l2arc.internal.device to
      io.arcstore.pool;
  exports io.arcstore.l2arc.internal.feed to
      io.arcstore.pool;
  exports io.arcstore.l2arc.internal.format to
      io.arcstore.pool;
  exports io.arcstore.l2arc.internal.index to
      io.arcstore.pool;
  exports io.arcstore.l2arc.internal.verify to
      io.arcstore.pool;
  exports io.arcstore.l2arc.internal to
      io.arcstore.pool;
}
