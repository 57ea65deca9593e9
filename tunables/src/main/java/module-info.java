/** Typed parameters, ZFS's file spellings and live changes. It has no public API. */
module io.arcstore.tunables {
  requires jdk.management;
  requires static com.google.errorprone.annotations;
  requires static transitive org.jspecify;

  exports io.arcstore.tunables.internal to
      io.arcstore.vdev,
      io.arcstore.arc,
      io.arcstore.l2arc,
      io.arcstore.tier,
      io.arcstore.pool,
      io.arcstore.nio,
      io.arcstore.h2;
  exports io.arcstore.tunables.internal.time to
      io.arcstore.vdev,
      io.arcstore.arc,
      io.arcstore.l2arc,
      io.arcstore.tier,
      io.arcstore.pool,
      io.arcstore.nio,
      io.arcstore.h2;
}
