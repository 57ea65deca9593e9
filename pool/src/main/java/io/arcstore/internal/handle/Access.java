package io.arcstore.internal.handle;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.DSYNC;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.SYNC;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import java.nio.file.OpenOption;
import java.nio.file.StandardOpenOption;
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;

/**
 * What a set of open options means, by the rules of {@code FileChannel.open}.
 *
 * @param sync whether each write is forced, and with {@code syncMetadata} its times too
 * @param forOrigin the options that the origin acts on
 */
record Access(
    boolean read,
    boolean write,
    boolean truncate,
    boolean delete,
    boolean sync,
    boolean syncMetadata,
    Set<OpenOption> forOrigin) {

  static Access of(Set<? extends OpenOption> options) {
    for (OpenOption option : options) {
      // DIRECT asks for what the setting "direct" decides. By name, as its class is not standard.
      if (!(Objects.requireNonNull(option) instanceof StandardOpenOption)
          && !option.equals(NOFOLLOW_LINKS)
          && !option.toString().equals("DIRECT")) {
        throw new UnsupportedOperationException(option + " not supported");
      }
    }
    boolean append = options.contains(APPEND);
    if (append && options.contains(READ)) {
      throw new IllegalArgumentException("READ + APPEND not allowed");
    }
    if (append && options.contains(TRUNCATE_EXISTING)) {
      throw new IllegalArgumentException("APPEND + TRUNCATE_EXISTING not allowed");
    }
    boolean write = append || options.contains(WRITE);
    boolean read = options.contains(READ) || !write;
    Set<OpenOption> forOrigin = new HashSet<>(options);
    forOrigin.retainAll(
        write ? Set.of(CREATE, CREATE_NEW, NOFOLLOW_LINKS) : Set.of(NOFOLLOW_LINKS));
    if (read) {
      forOrigin.add(READ);
    }
    if (write) {
      forOrigin.add(WRITE);
    }
    if (options.contains(DELETE_ON_CLOSE)) {
      forOrigin.add(NOFOLLOW_LINKS);
    }
    return new Access(
        read,
        write,
        write && options.contains(TRUNCATE_EXISTING),
        options.contains(DELETE_ON_CLOSE),
        options.contains(SYNC) || options.contains(DSYNC),
        options.contains(SYNC),
        forOrigin);
  }
}
