package io.arcstore.nio;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.DSYNC;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.SPARSE;
import static java.nio.file.StandardOpenOption.SYNC;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.CopyOption;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.Stream;

/** A seeded series of calls under a directory, over few enough names that they collide. */
class RandomSteps implements Closeable {
  private static final List<String> NAMES =
      List.of("a", "a", "b", "b", "c", "d", "d", "d/a", "d/e", "d/e/a", "d/../a", "./b", "c/a");
  private static final int SPAN = 20_000;

  private final Path root;
  private final Random random;
  private final FileChannel[] channels = new FileChannel[4];
  private final List<FileLock> locks = new ArrayList<>();
  private final StringBuilder call = new StringBuilder();

  RandomSteps(Path root, long seed) {
    this.root = root;
    this.random = new Random(seed);
  }

  /** Makes the next call, and describes it with its result or the type of its exception. */
  String next() {
    call.setLength(0);
    Object outcome;
    try {
      int slot = random.nextInt(channels.length);
      if (random.nextInt(5) < 2) {
        outcome = onNames();
      } else if (channels[slot] == null || random.nextInt(channels[slot].isOpen() ? 15 : 3) == 0) {
        outcome = reopen(slot);
      } else {
        outcome = List.of(onChannel(channels[note(slot)]), channels[slot].position());
      }
    } catch (IOException | RuntimeException e) {
      // For ELOOP the JDK throws IOException or FileSystemException, depending on the options.
      outcome =
          String.valueOf(e.getMessage()).matches(".*(Too many levels|NOFOLLOW_LINKS).*")
                  && e instanceof IOException
              ? "a link in the way"
              : e.getClass().getName();
    }
    return call + "-> " + outcome;
  }

  FileChannel open(Path path, Set<OpenOption> options) throws IOException {
    return FileChannel.open(path, options);
  }

  private Object reopen(int slot) throws IOException {
    note("open " + slot);
    Set<OpenOption> options = new LinkedHashSet<>(some(0.7, READ, WRITE, CREATE));
    options.addAll(some(0.15, APPEND, TRUNCATE_EXISTING));
    options.addAll(some(0.05, CREATE_NEW, DELETE_ON_CLOSE, SPARSE, NOFOLLOW_LINKS, SYNC, DSYNC));
    if (!options.contains(WRITE)) {
      options.remove(CREATE_NEW); // On a reader it makes the JDK, by a slip, ignore NOFOLLOW_LINKS.
    }
    Path path = path();
    if (channels[slot] != null) {
      channels[slot].close();
    }
    boolean directory = Files.isDirectory(path);
    FileChannel channel = open(path, options);
    if (directory) {
      try (channel) {
        channel.force(true);
        return channel.read(ByteBuffer.allocate(1));
      }
    }
    channels[slot] = channel;
    return channel.size();
  }

  private Object onChannel(FileChannel channel) throws IOException {
    return switch (pick(
        "read",
        "pread",
        "scatter",
        "write",
        "pwrite",
        "gather",
        "seek",
        "size",
        "truncate",
        "to",
        "from",
        "lock",
        "release",
        "rare")) {
      case "read" -> filling(1, buffers -> channel.read(buffers[0]));
      case "pread" -> filling(1, buffers -> channel.read(buffers[0], offset()));
      case "scatter" -> filling(3, channel::read);
      case "write" -> filling(1, buffers -> channel.write(buffers[0]));
      case "pwrite" -> filling(1, buffers -> channel.write(buffers[0], offset()));
      case "gather" -> filling(3, channel::write);
      case "seek" -> channel.position(offset()).size();
      case "size" -> channel.size();
      case "truncate" -> channel.truncate(offset()).size();
      case "to" -> {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        long count = channel.transferTo(offset(), offset(), Channels.newChannel(out));
        yield List.of(count, Arrays.hashCode(out.toByteArray()));
      }
      case "from" ->
          channel.transferFrom(
              Channels.newChannel(new ByteArrayInputStream(content())), offset(), offset());
      case "lock" -> {
        FileLock lock = channel.tryLock(offset(), 1 + length(), note(random.nextBoolean()));
        locks.add(lock);
        yield List.of(lock.position(), lock.size(), lock.isShared(), lock.channel() == channel);
      }
      case "release" -> {
        FileLock lock = locks.remove(locks.size() - 1);
        note(lock.isValid());
        lock.release();
        yield lock.isValid();
      }
      default -> {
        switch (pick("force", "close", "read-only")) {
          case "force" -> channel.force(random.nextBoolean());
          case "close" -> channel.close();
          default -> channel.read(ByteBuffer.allocate(1).asReadOnlyBuffer());
        }
        yield "done";
      }
    };
  }

  private Object onNames() throws IOException {
    return switch (pick(
        "put",
        "put",
        "get",
        "get",
        "delete",
        "delete",
        "mkdir",
        "list",
        "copy",
        "move",
        "link",
        "symlink",
        "readlink",
        "stat",
        "same",
        "real",
        "touch",
        "chmod")) {
      case "put" -> Files.size(Files.write(path(), content()));
      case "get" -> Arrays.hashCode(Files.readAllBytes(path()));
      case "delete" -> {
        Files.delete(path());
        yield "done";
      }
      case "mkdir" -> relative(Files.createDirectory(path()));
      case "list" -> {
        try (Stream<Path> entries = Files.list(random.nextBoolean() ? root : path())) {
          yield entries.map(this::relative).sorted().toList();
        }
      }
      case "copy" -> relative(copy(path(), path()));
      case "move" ->
          relative(
              Files.move(source(path(), false), path(), copying(REPLACE_EXISTING, ATOMIC_MOVE)));
      case "link" -> relative(Files.createLink(path(), path()));
      case "symlink" ->
          relative(
              Files.createSymbolicLink(
                  path(),
                  note(random.nextBoolean()) ? path() : root.getFileSystem().getPath(name())));
      case "readlink" -> {
        Path target = Files.readSymbolicLink(path());
        yield target.isAbsolute() ? "/" + relative(target) : target.toString();
      }
      case "stat" -> {
        PosixFileAttributes found =
            Files.readAttributes(
                path(),
                PosixFileAttributes.class,
                some(0.5, NOFOLLOW_LINKS).toArray(LinkOption[]::new));
        yield List.of(
            found.isRegularFile() ? found.size() : -1,
            found.isSymbolicLink(),
            PosixFilePermissions.toString(found.permissions()));
      }
      case "same" -> Files.isSameFile(path(), path());
      case "real" -> relative(path().toRealPath());
      case "touch" ->
          Files.getLastModifiedTime(
              Files.setLastModifiedTime(path(), FileTime.fromMillis(1000L * length())));
      default ->
          relative(
              Files.setPosixFilePermissions(
                  path(), PosixFilePermissions.fromString(pick("rwx------", "rwxr-xr--"))));
    };
  }

  /** Returns the path to give as the source of a copy or a move. */
  Path source(Path path, boolean followLink) throws IOException {
    return path;
  }

  private Path copy(Path source, Path target) throws IOException {
    CopyOption[] options = copying(REPLACE_EXISTING, COPY_ATTRIBUTES, NOFOLLOW_LINKS);
    return Files.copy(source(source, !List.of(options).contains(NOFOLLOW_LINKS)), target, options);
  }

  private interface Transfer {
    long with(ByteBuffer[] buffers) throws IOException;
  }

  private Object filling(int count, Transfer transfer) throws IOException {
    ByteBuffer[] buffers = new ByteBuffer[count];
    for (int i = 0; i < count; i++) {
      byte[] bytes = content();
      int room = bytes.length + 3;
      buffers[i] =
          random.nextBoolean() ? ByteBuffer.allocate(room) : ByteBuffer.allocateDirect(room);
      buffers[i].position(3).put(bytes).position(3);
    }
    long result = transfer.with(buffers);
    return List.of(
        result,
        Stream.of(buffers)
            .map(b -> b.position() + "#" + b.duplicate().clear().hashCode())
            .toList());
  }

  private CopyOption[] copying(CopyOption... options) {
    return some(0.5, options).toArray(CopyOption[]::new);
  }

  private String relative(Path path) {
    int skipped = root.getNameCount();
    return path.getNameCount() == skipped ? "" : "" + path.subpath(skipped, path.getNameCount());
  }

  private Path path() {
    return root.resolve(name());
  }

  private String name() {
    return note(NAMES.get(random.nextInt(NAMES.size())));
  }

  private byte[] content() {
    return Mounts.bytes(random.nextLong(), length());
  }

  private int length() {
    return note(random.nextInt(12) == 0 ? 0 : random.nextInt(SPAN / 2));
  }

  private long offset() {
    return note(random.nextInt(40) == 0 ? -1 : random.nextInt(SPAN));
  }

  private String pick(String... choices) {
    return note(choices[random.nextInt(choices.length)]);
  }

  @SafeVarargs
  private <T> List<T> some(double chance, T... choices) {
    return note(Stream.of(choices).filter(choice -> random.nextDouble() < chance).toList());
  }

  private <T> T note(T value) {
    call.append(value).append(' ');
    return value;
  }

  @Override
  public void close() throws IOException {
    for (FileChannel channel : channels) {
      if (channel != null) {
        channel.close();
      }
    }
  }
}
