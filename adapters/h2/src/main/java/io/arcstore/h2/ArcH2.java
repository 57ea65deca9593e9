package io.arcstore.h2;

import io.arcstore.nio.ArcFileSystems;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.Path;

/**
 * Names a file of a {@linkplain ArcFileSystems mount} in the way that H2 needs.
 *
 * <pre>{@code
 * MVStore store = MVStore.open(ArcH2.fileName(fs.getPath("/app.mv.db")));
 * Connection sql = DriverManager.getConnection(ArcH2.jdbcUrl(fs.getPath("/shop")));
 * }</pre>
 *
 * <p>A name is good in this process until its mount is closed, and H2 refuses it anywhere else. For
 * a URL to keep in a configuration file, see {@link ArcDriver}. Close H2 before the mount.
 */
public final class ArcH2 {
  private static final String DATABASE_SUFFIX = ".mv.db";

  private ArcH2() {}

  /**
   * Returns the name to give to {@code MVStore}, to H2's tools, or to SQL such as {@code BACKUP}.
   *
   * @throws IllegalArgumentException if the path is not of a mount, or holds a backslash
   * @throws ClosedFileSystemException if its mount is closed
   */
  public static String fileName(Path file) {
    if (file.toString().contains("\\")) {
      throw new IllegalArgumentException("H2 would read the backslash as a separator: " + file);
    }
    return H2Mount.of(file.getFileSystem()).nameOf(file);
  }

  /**
   * Returns the JDBC URL of a database. H2's settings may be appended, each after a semicolon.
   *
   * @param database its path, with or without the {@code .mv.db} that H2 adds
   * @throws IllegalArgumentException if the path is not of a mount, is its root, holds a backslash
   *     or a semicolon, or passes through {@code ..} or another folder whose name ends in a dot or
   *     a colon
   * @throws ClosedFileSystemException if its mount is closed
   */
  public static String jdbcUrl(Path database) {
    String name = fileName(database).replaceAll("(/\\.)+/", "/");
    if (name.contains("./") || name.contains(":/")) {
      throw new IllegalArgumentException(
          "without the mount, H2 would take a URL with ./ or :/ for a new database: " + database);
    }
    if (database.toString().contains(";")) {
      throw new IllegalArgumentException("a semicolon would end the URL's path: " + database);
    }
    if (database.toAbsolutePath().normalize().getNameCount() == 0) {
      throw new IllegalArgumentException("the root of a mount is no name for a database");
    }
    int suffix = name.endsWith(DATABASE_SUFFIX) ? DATABASE_SUFFIX.length() : 0;
    return "jdbc:h2:" + name.substring(0, name.length() - suffix);
  }
}
