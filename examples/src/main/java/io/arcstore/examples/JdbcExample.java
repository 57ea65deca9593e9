package io.arcstore.examples;

import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;

/** An H2 SQL database, mounted by its URL alone. Nothing of arcstore is imported. */
public final class JdbcExample {
  private JdbcExample() {}

  /** Takes a directory for the database, and a file for the L2ARC. */
  public static void main(String[] args) throws SQLException {
    Path database = Path.of(args[0], "shop").toAbsolutePath();
    String url =
        "jdbc:arcstore:h2:%s?zfs_arc_max=64M&cache_device=%s&cache_size=128M"
            .formatted(database, args[1]);
    try (Connection connection = DriverManager.getConnection(url);
        Statement sql = connection.createStatement()) {
      sql.execute("CREATE TABLE IF NOT EXISTS orders(id INT PRIMARY KEY, items INT)");
      sql.execute("MERGE INTO orders SELECT X, 1 + MOD(X, 5) FROM SYSTEM_RANGE(1, 1000)");
      try (ResultSet total = sql.executeQuery("SELECT SUM(items) FROM orders")) {
        total.next();
        System.out.println("items ordered: " + total.getLong(1));
      }
    }
  }
}
