package io.arcstore.h2;

import io.arcstore.nio.internal.IdleMounts;
import java.io.IOException;
import java.nio.file.FileSystemAlreadyExistsException;
import java.nio.file.Files;
import java.sql.Connection;
import java.sql.Driver;
import java.sql.DriverManager;
import java.sql.DriverPropertyInfo;
import java.sql.SQLException;
import java.sql.SQLFeatureNotSupportedException;
import java.util.Properties;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.logging.Logger;
import org.h2.api.ErrorCode;
import org.h2.engine.ConnectionInfo;
import org.h2.jdbc.JdbcConnection;
import org.h2.message.DbException;
import org.jspecify.annotations.Nullable;

/**
 * A JDBC driver that mounts a database's directory and then connects with H2, for an application
 * that can only be configured. {@link DriverManager} finds it on the class path.
 *
 * <pre>{@code
 * jdbc:arcstore:h2:/hdd/data/app?zfs_arc_max=4G&cache_device=/ssd/l2arc&cache_size=200G;MODE=MySQL
 * }</pre>
 *
 * <p>arcstore's settings follow the {@code ?}, and H2's follow the first {@code ;}. Connections to
 * one directory share a mount. After the last of them the mount stays open for {@code
 * unmount_delay_ms}, a day unless the URL says otherwise, so that a connection pool which has gone
 * idle keeps its ARC. It closes sooner after SQL's {@code SHUTDOWN}, when another mount needs its
 * directory or devices, when this driver is deregistered, and when the JVM exits.
 */
public final class ArcDriver implements Driver {
  private static final String CANNOT_CONNECT = "08001";

  static {
    // DriverManager loads every driver before it asks any, so this guards H2's own URLs too.
    H2Mount.registerScheme();
    try {
      DriverManager.registerDriver(new ArcDriver(), IdleMounts::closeAll);
    } catch (SQLException e) {
      throw new ExceptionInInitializerError(e);
    }
  }

  /** Creates a driver. All of them share their mounts. */
  public ArcDriver() {}

  @Override
  public boolean acceptsURL(@Nullable String url) throws SQLException {
    if (url == null) {
      throw new SQLException("the URL is null", CANNOT_CONNECT);
    }
    return url.startsWith(DriverUrl.FAMILY);
  }

  @Override
  public @Nullable Connection connect(String url, @Nullable Properties info) throws SQLException {
    if (!acceptsURL(url)) {
      return null;
    }
    try {
      DriverUrl parsed = DriverUrl.parse(url);
      Properties properties = info == null ? new Properties() : info;
      createDirectory(parsed, properties);
      SharedMount mount = SharedMount.acquire(parsed);
      try {
        String h2Url = ArcH2.jdbcUrl(mount.path(parsed.database())) + parsed.h2Settings();
        return new MountedConnection(h2Url, properties, mount);
      } catch (SQLException | RuntimeException e) {
        try (mount) {
          throw e;
        }
      }
    } catch (IOException | IllegalArgumentException | FileSystemAlreadyExistsException e) {
      throw new SQLException("arcstore cannot mount: " + e.getMessage(), CANNOT_CONNECT, e);
    }
  }

  /** Creates a missing directory, unless H2 would not because it may not create the database. */
  private static void createDirectory(DriverUrl url, Properties info)
      throws IOException, SQLException {
    if (Files.isDirectory(url.directory())) {
      return;
    }
    String database = url.directory().resolve(url.database()).toString();
    try {
      var h2 = new ConnectionInfo("jdbc:h2:mem:" + url.h2Settings(), info, null, null);
      if (h2.getProperty("IFEXISTS", false)) {
        throw DbException.get(ErrorCode.DATABASE_NOT_FOUND_WITH_IF_EXISTS_1, database);
      }
    } catch (DbException e) {
      throw e.getSQLException();
    }
    Files.createDirectories(url.directory());
  }

  @Override
  public DriverPropertyInfo[] getPropertyInfo(String url, @Nullable Properties info) {
    return new DriverPropertyInfo[0];
  }

  @Override
  public int getMajorVersion() {
    return org.h2.Driver.load().getMajorVersion();
  }

  @Override
  public int getMinorVersion() {
    return org.h2.Driver.load().getMinorVersion();
  }

  @Override
  public boolean jdbcCompliant() {
    return org.h2.Driver.load().jdbcCompliant();
  }

  @Override
  public Logger getParentLogger() throws SQLFeatureNotSupportedException {
    throw new SQLFeatureNotSupportedException("arcstore logs through System.Logger");
  }

  /** A subclass and not a proxy, so that {@code Statement.getConnection} leads here as well. */
  private static final class MountedConnection extends JdbcConnection {
    private final SharedMount mount;
    private final AtomicBoolean released = new AtomicBoolean();

    MountedConnection(String url, Properties info, SharedMount mount) throws SQLException {
      super(url, info, null, null, false);
      this.mount = mount;
      mount.keepWhenIdle(true);
    }

    @Override
    public void close() throws SQLException {
      if (released.getAndSet(true)) {
        super.close();
        return;
      }
      try (mount) {
        // Only SHUTDOWN or a failure of the database closes a session before its connection.
        mount.keepWhenIdle(!isClosed());
        super.close();
      } catch (IOException e) {
        throw new SQLException("arcstore cannot unmount: " + e.getMessage(), e);
      }
    }
  }
}
