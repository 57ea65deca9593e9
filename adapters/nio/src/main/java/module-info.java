/** The {@code arc:} file system provider. */
module io.arcstore.nio {
  requires transitive io.arcstore.pool;
  requires io.arcstore.tunables;
  requires io.arcstore.vdev;
  requires static com.google.errorprone.annotations;
  requires static transitive org.jspecify;

  exports io.arcstore.nio;
  exports io.arcstore.nio.internal to
      io.arcstore.h2;

  provides java.nio.file.spi.FileSystemProvider with
      io.arcstore.nio.internal.ArcFileSystemProvider;
}
