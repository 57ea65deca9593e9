/** H2 MVStore and SQL on arcstore. */
module io.arcstore.h2 {
  requires transitive io.arcstore.nio;
  requires transitive com.h2database;
  requires transitive java.sql;
  requires static com.google.errorprone.annotations;
  requires static transitive org.jspecify;

  exports io.arcstore.h2;

  provides java.sql.Driver with
      io.arcstore.h2.ArcDriver;
}
