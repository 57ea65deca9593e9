/** MapDB on arcstore. */
module io.arcstore.mapdb {
  requires transitive io.arcstore.nio;
  requires transitive mapdb;
  requires static transitive org.jspecify;

  // MapDB is an automatic module, and so cannot ask for the named modules that it needs.
  requires com.google.common;
  requires java.logging;
  requires kotlin.stdlib;
  requires org.lz4.java;

  exports io.arcstore.mapdb;
}
