/** Pinned and edited blocks as Chronicle Bytes. */
module io.arcstore.chronicle {
  requires transitive io.arcstore.pool;
  requires transitive chronicle.bytes;
  requires transitive chronicle.core;
  requires static com.google.errorprone.annotations;
  requires static transitive org.jspecify;

  exports io.arcstore.chronicle;
}
