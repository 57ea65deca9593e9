/** A pool's statistics as Micrometer meters. */
module io.arcstore.micrometer {
  requires transitive io.arcstore.pool;
  requires transitive micrometer.core;
  requires HdrHistogram;
  requires static com.google.errorprone.annotations;
  requires static transitive org.jspecify;

  exports io.arcstore.micrometer;
}
