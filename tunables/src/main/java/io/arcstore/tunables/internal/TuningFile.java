package io.arcstore.tunables.internal;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/**
 * Reads Java properties, modprobe.d, FreeBSD's loader.conf and sysctl.conf, and Solaris's
 * /etc/system. The first words of a line show its format. Only a plain {@code key=value} needs the
 * rest of the file: among FreeBSD's keys a strange one is another program's, elsewhere an error.
 */
final class TuningFile {
  private static final Pattern ZFS_OPTIONS = words("options +zfs(?![^ ])");
  private static final Pattern OUR_OPTIONS = words("options +arcstore(?![^ ])");
  private static final Pattern ZFS_SET = words("set +zfs *:");
  private static final Pattern OUR_SET = words("set +arcstore *:");
  private static final Pattern OPTIONS = words("options +");
  private static final Pattern SET = words("set +");
  private static final Pattern FOR_OTHERS =
      words(
          "(alias|blacklist|install|remove|softdep|weakdep) +[^ =:]"
              + "|(exclude|forceload|include|moddir|rootdev|rootfs)[ :]");
  private static final Pattern FREEBSD_KEY =
      words(
          "(vfs|kern|vm|net|hw|dev|debug|security|machdep|compat|hint|kstat)\\."
              + "|\\w+_load *=|(autoboot|beastie|boot|loader)_");
  private static final Pattern OUR_PREFIX = words("arcstore\\.");
  private static final Pattern EQUALS = words("=");
  private static final Pattern SEPARATOR = words("[=:]");
  private static final Pattern NEXT_OPTION = words("\\w++=");

  private final List<Assignment> assignments = new ArrayList<>();
  private final boolean freeBsd;

  private TuningFile(boolean freeBsd) {
    this.freeBsd = freeBsd;
  }

  /** Returns what the file assigns to ZFS or to arcstore, in order. */
  static List<Assignment> read(Path file, List<String> lines) {
    List<Statement> statements = Statement.split(file, lines);
    var reader = new TuningFile(statements.stream().anyMatch(s -> s.startsWith(FREEBSD_KEY)));
    statements.forEach(reader::read);
    return reader.assignments;
  }

  private void read(Statement statement) {
    if (statement.skip(ZFS_OPTIONS)) {
      readOptions(statement, true);
    } else if (statement.skip(OUR_OPTIONS)) {
      readOptions(statement, false);
    } else if (statement.skip(ZFS_SET)) {
      readPair(statement, true);
    } else if (statement.skip(OUR_SET) || statement.skip(OUR_PREFIX)) {
      readPair(statement, false);
    } else if (statement.skip(OPTIONS)) {
      refuseIfOurs(statement, "the module is missing; write options zfs KEY=VALUE");
    } else if (statement.skip(SET)) {
      refuseIfOurs(statement, "the module is missing; write set zfs:KEY=VALUE");
    } else if (!statement.startsWith(FOR_OTHERS)) {
      if (freeBsd) {
        readFreeBsdPair(statement);
      } else {
        readPair(statement, false);
      }
    }
  }

  private void readOptions(Statement statement, boolean shared) {
    String previous = "";
    while (!statement.isDone()) {
      String where = statement.where();
      String key = statement.key();
      if (key.isEmpty() || !statement.skip(EQUALS)) {
        throw new IllegalArgumentException(
            "%s: %s: options are written KEY=VALUE, with no space in the value"
                .formatted(where, Assignment.printable((previous + " " + key).strip())));
      }
      String value = statement.startsWith(NEXT_OPTION) ? "" : statement.value(key, false);
      previous = key + "=" + value;
      assignments.add(new Assignment(key, value, where, shared));
    }
  }

  private void readPair(Statement statement, boolean shared) {
    String where = statement.where();
    readValue(statement, statement.key(), where, shared);
  }

  private void readFreeBsdPair(Statement statement) {
    String where = statement.where();
    String key = statement.key();
    String name = key.toLowerCase(Locale.ROOT).replaceFirst("(?s)\\[.*", "");
    if (name.startsWith("vfs.zfs.")
        || Registry.find(name).isPresent()
        || Registry.nearest(name).isPresent()
        || ZfsNames.whyInert(name).isPresent()) {
      readValue(statement, key, where, true);
    }
  }

  private void readValue(Statement statement, String key, String where, boolean shared) {
    statement.skip(SEPARATOR);
    assignments.add(new Assignment(key, statement.value(key, true), where, shared));
  }

  /** The line is for another module, unless it names a setting where the module should be. */
  private static void refuseIfOurs(Statement statement, String reason) {
    String where = statement.where();
    String key = statement.key();
    if (Registry.find(key).isPresent()) {
      throw new IllegalArgumentException(where + ": " + key + ": " + reason);
    }
  }

  private static Pattern words(String regex) {
    return Pattern.compile(regex, Pattern.CASE_INSENSITIVE);
  }
}
