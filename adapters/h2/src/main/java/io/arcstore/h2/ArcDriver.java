package io.arcstore.h2;

import java.io.IOException;
import java.nio.file.FileSystemAlreadyExistsException;
import java.sql.Connection;
import java.sql.Driver;
import java.sql.DriverManager;
import java.sql.DriverPropertyInfo;
import java.sql.SQLException;
import java.sql.SQLFeatureNotSupportedException;
import java.util.Properties;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.logging.Logger;
import org.h2.jdbc.JdbcConnection;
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
 * one directory share a mount, which is closed with the last of them unless H2 still has a database
 * open there, as it does under {@code DB_CLOSE_DELAY=-1}.
 */
public final class ArcDriver implements Driver {
  private static final String CANNOT_CONNECT = "08001";

  static {
    // DriverManager loads every driver before it asks any, so this guards H2's own URLs too.
    Volume.registerScheme();
    try {
      DriverManager.registerDriver(new ArcDriver());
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
      SharedMount mount = SharedMount.acquire(parsed.directory(), parsed.settings());
      try {
        String h2Url = ArcH2.jdbcUrl(mount.path(parsed.database())) + parsed.h2Settings();
        return new MountedConnection(h2Url, info == null ? new Properties() : info, mount);
      } catch (SQLException | RuntimeException e) {
        try (mount) {
          throw e;
        }
      }
    } catch (IOException | IllegalArgumentException | FileSystemAlreadyExistsException e) {
      throw new SQLException("arcstore cannot mount: " + e.getMessage(), CANNOT_CONNECT, e);
    }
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
    }

    @Override
    public void close() throws SQLException {
      if (released.getAndSet(true)) {
        super.close();
        return;
      }
      try (mount) {
        super.close();
      } catch (IOException e) {
        throw new SQLException("arcstore cannot unmount: " + e.getMessage(), e);
      }
    }
  }
}
