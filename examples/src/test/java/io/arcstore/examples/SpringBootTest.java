package io.arcstore.examples;

import static org.assertj.core.api.Assertions.assertThat;

import com.zaxxer.hikari.HikariDataSource;
import io.arcstore.Pool;
import io.arcstore.nio.ArcFileSystems;
import io.arcstore.nio.internal.IdleMounts;
import java.net.URI;
import java.nio.file.FileSystems;
import java.nio.file.Path;
import java.sql.Connection;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.jdbc.core.JdbcTemplate;

class SpringBootTest {
  private static final String INTACT = "SELECT COUNT(*) FROM t WHERE text = REPEAT(id, 100)";

  @TempDir Path data;
  @TempDir Path ssd;

  @AfterEach
  void unmount() {
    IdleMounts.closeAll();
  }

  @Test
  void theArcOutlivesHikarisLastConnection() throws Exception {
    try (var application = SpringBootExample.start(data.toString(), ssd + "/l2arc")) {
      HikariDataSource connections = application.getBean(HikariDataSource.class);
      connections.setMaximumPoolSize(1);
      connections.setMinimumIdle(0);
      JdbcTemplate sql = application.getBean(JdbcTemplate.class);
      sql.execute(
          "CREATE TABLE t(id INT PRIMARY KEY, text VARCHAR) AS"
              + " SELECT X, REPEAT(X, 100) FROM SYSTEM_RANGE(1, 5000)");
      URI directory = URI.create("arc://" + data.toRealPath().resolve("db").toUri().getRawPath());
      Pool pool = ArcFileSystems.pool(FileSystems.getFileSystem(directory));

      long hits = 0;
      long misses = 0;
      for (int retirement = 0; retirement < 2; retirement++) {
        try (Connection last = connections.getConnection()) {
          // Hikari would do this on a thread of its own, after idleTimeout or maxLifetime.
          last.unwrap(Connection.class).close();
          connections.evictConnection(last);
        }
        hits = pool.statistics().get("hits");
        misses = pool.statistics().get("misses");
        assertThat(sql.queryForObject(INTACT, Long.class)).isEqualTo(5000);
      }
      assertThat(pool.statistics().get("hits") - hits).isGreaterThan(100);
      assertThat(pool.statistics().get("misses") - misses).isLessThan(10);
    }
  }
}
