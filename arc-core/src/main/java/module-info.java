/** The off-heap ARC, which also works alone, given a loader. */
module io.arcstore.arc {
  requires io.arcstore.tunables;
  requires static com.google.errorprone.annotations;
  requires static transitive org.jspecify;

  exports io.arcstore.arc;
  exports io.arcstore.arc.internal to
      io.arcstore.l2arc,
      io.arcstore.pool;
  exports io.arcstore.arc.internal.access to
      io.arcstore.l2arc,
      io.arcstore.pool;
  exports io.arcstore.arc.internal.buffer to
      io.arcstore.l2arc,
      io.arcstore.pool;
  exports io.arcstore.arc.internal.feed to
      io.arcstore.l2arc,
      io.arcstore.pool;
  exports io.arcstore.arc.internal.lock to
      io.arcstore.l2arc,
      io.arcstore.pool;
  exports io.arcstore.arc.internal.pin to
      io.arcstore.l2arc,
      io.arcstore.pool;
  exports io.arcstore.arc.internal.table to
      io.arcstore.l2arc,
      io.arcstore.pool;
  exports io.arcstore.arc.internal.memory to
      io.arcstore.l2arc,
      io.arcstore.pool;
}
