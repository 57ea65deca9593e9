package io.arcstore.examples;

import java.nio.file.Path;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.jdbc.core.JdbcTemplate;

/** Spring Boot and HikariCP over a mounted H2 database. Nothing of arcstore is imported. */
@SpringBootApplication(proxyBeanMethods = false)
public final class SpringBootExample {
  SpringBootExample() {}

  /** Takes a directory for the database, and a file for the L2ARC. */
  public static void main(String[] args) {
    try (ConfigurableApplicationContext application = start(args[0], args[1])) {
      JdbcTemplate sql = application.getBean(JdbcTemplate.class);
      sql.execute("CREATE TABLE IF NOT EXISTS orders(id INT PRIMARY KEY, items INT)");
      sql.execute("MERGE INTO orders SELECT X, 1 + MOD(X, 5) FROM SYSTEM_RANGE(1, 1000)");
      Long items = sql.queryForObject("SELECT SUM(items) FROM orders", Long.class);
      System.out.println("items ordered: " + items);
    }
  }

  /** An application would have these properties in its {@code application.properties}. */
  static ConfigurableApplicationContext start(String directory, String cacheFile) {
    String url =
        "jdbc:arcstore:h2:file:%s?zfs_arc_max=64M&cache_device=%s&cache_size=128M"
            .formatted(Path.of(directory, "db", "shop").toAbsolutePath(), cacheFile);
    return new SpringApplicationBuilder(SpringBootExample.class)
        .properties(
            "spring.datasource.url=" + url,
            // Boot knows drivers by a fixed list of URL prefixes, and would fall back on H2's.
            "spring.datasource.driver-class-name=io.arcstore.h2.ArcDriver",
            "spring.main.banner-mode=off",
            "logging.level.root=warn")
        .run();
  }
}
