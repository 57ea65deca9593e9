/** The write-back tier and its policies. It has no public API. */
module io.arcstore.tier {
  requires io.arcstore.tunables;
  requires io.arcstore.vdev;
  requires static com.google.errorprone.annotations;
  requires static transitive org.jspecify;

  exports io.arcstore.tier.internal to
      io.arcstore.pool;
}
