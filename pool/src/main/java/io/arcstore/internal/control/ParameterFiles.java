package io.arcstore.internal.control;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.arcstore.Pool;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.Settings;
import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.Tunables;
import io.arcstore.tunables.internal.time.Scheduler;
import java.io.IOException;
import java.io.InputStream;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * One file for each setting, as in /sys/module/zfs/parameters. A write to an ordinary file cannot
 * be refused, so the old value is put back, and the reason goes to the log and to {@code messages}.
 *
 * <p>The folder is polled, since a WatchService would bring a thread of its own. Modification times
 * are too coarse to tell a user's write from ours just before it, so ours are backdated; a file
 * that still has that time need not be read. Not safe for many threads.
 */
final class ParameterFiles {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final long POLL_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

  /** A text is applied once it has stayed the same this long, so that half a write never is. */
  private static final long STABLE_NANOS = TimeUnit.MILLISECONDS.toNanos(20);

  /** A shell empties the file before it runs the command whose output will fill it. */
  private static final long EMPTY_NANOS = TimeUnit.SECONDS.toNanos(5);

  private static final int MAX_BYTES = 64 * 1024;
  private static final int MAX_MESSAGES = 100;

  /** Leaves out editors' own files, and keys whose pattern cannot be in a file's name. */
  private static final Pattern FILE_NAME = Pattern.compile("(?![.#])[ -~&&[^/]]{1,200}(?<!~)");

  private record Write(String text, long firstSeen) {}

  private final PrivateFolder folder;
  private final Pool pool;
  private final LiveSettings settings;
  private final Scheduler scheduler;
  private final long started;

  /** What we last wrote to each file. Anything else there is a user's write. */
  private final Map<String, String> published = new HashMap<>();

  private final FileTime backdatedMtime =
      FileTime.from(Instant.now().getEpochSecond() - 10, TimeUnit.SECONDS);
  private final Deque<String> messages = new ArrayDeque<>();
  private Map<String, Write> pendingWrites = Map.of();

  ParameterFiles(PrivateFolder folder, Pool pool, LiveSettings settings, Scheduler scheduler) {
    this.folder = folder;
    this.pool = pool;
    this.settings = settings;
    this.scheduler = scheduler;
    started = scheduler.nanoTime();
  }

  /** Writes every file anew. What a process that was killed left behind is not applied. */
  void reset() throws IOException {
    remove();
    publish(Map.of());
    writeMessages();
  }

  /** Applies what users wrote, shows the values in force, and returns when to call again. */
  long poll() throws IOException {
    long now = scheduler.nanoTime();
    long delay = POLL_NANOS;
    Map<String, String> found = readAll();
    var waiting = new HashMap<String, Write>();
    var changes = new LinkedHashMap<String, String>();
    for (Map.Entry<String, String> file : found.entrySet()) {
      String text = file.getValue();
      if (text.equals(published.get(file.getKey()))) {
        continue;
      }
      Write write = pendingWrites.get(file.getKey());
      if (write == null || !write.text.equals(text)) {
        write = new Write(text, now);
        delay = STABLE_NANOS;
      }
      if (now - write.firstSeen >= (text.isEmpty() ? EMPTY_NANOS : STABLE_NANOS)) {
        changes.put(file.getKey(), text);
      } else {
        waiting.put(file.getKey(), write);
      }
    }
    pendingWrites = waiting;
    apply(changes);
    if (pool.isOpen()) { // a change can evict, and the eviction listener can close the pool
      publish(found);
      removeUnknownFiles(changes);
    }
    return delay;
  }

  /** Removes the folder. */
  void remove() throws IOException {
    Path parameters = folder.subfolder("parameters");
    for (Path file : PrivateFolder.list(parameters)) {
      if (!Files.isDirectory(file, NOFOLLOW_LINKS)) {
        Files.deleteIfExists(file);
      }
    }
    if (PrivateFolder.list(parameters).isEmpty()) {
      Files.delete(parameters);
    }
  }

  /** The order of the writes is unknown, so one that is refused is tried again after the others. */
  private void apply(Map<String, String> changes) throws IOException {
    if (changes.isEmpty()) {
      return;
    }
    var remaining = new LinkedHashMap<>(changes);
    var refusals = new ArrayList<String>();
    int before;
    do {
      before = remaining.size();
      refusals.clear();
      remaining.entrySet().removeIf(change -> tune(change.getKey(), change.getValue(), refusals));
    } while (remaining.size() < before);
    for (String refusal : refusals) {
      LOG.log(Level.WARNING, "refused a change in {0}: {1}", folder.path(), refusal);
      addMessage("refused " + refusal);
    }
    writeMessages();
  }

  private boolean tune(String key, String text, List<String> refusals) {
    Map<String, String> change = Map.of(key, text.strip());
    var warnings = new ArrayList<String>();
    try {
      Settings changed = settings.current().with(change, warnings::add);
      pool.tune(change);
      warnings.forEach(warning -> addMessage("warning " + warning));
      if (warnings.isEmpty() || changed.asMap().containsKey(key)) {
        addMessage("set " + key + "=" + text.strip());
      }
      return true;
    } catch (IllegalArgumentException e) {
      refusals.add(String.valueOf(e.getMessage()));
      return false;
    }
  }

  private void publish(Map<String, String> found) throws IOException {
    Path parameters = folder.subfolder("parameters");
    for (Map.Entry<String, Object> setting : pool.tunables().entrySet()) {
      String key = setting.getKey();
      String text = setting.getValue() + "\n";
      boolean current = text.equals(found.get(key)) && text.equals(published.get(key));
      if (!current && FILE_NAME.matcher(key).matches() && !pendingWrites.containsKey(key)) {
        Path file = parameters.resolve(key);
        // A change may take a while, and a write made meanwhile is for the next poll.
        if (Objects.equals(read(file), found.get(key))) {
          folder.replace(file, text, isLive(key), backdatedMtime);
          published.put(key, text);
        }
      }
    }
  }

  /** A file made for an alias or by a typo must not stay, looking like a setting. */
  private void removeUnknownFiles(Map<String, String> handled) throws IOException {
    for (String name : handled.keySet()) {
      if (!pool.tunables().containsKey(name)) {
        Files.deleteIfExists(folder.subfolder("parameters").resolve(name));
      }
    }
  }

  private static boolean isLive(String key) {
    int bracket = key.indexOf('[');
    String name = bracket < 0 ? key : key.substring(0, bracket);
    return Tunables.named(name).map(Tunable::isLive).orElse(false);
  }

  private Map<String, String> readAll() throws IOException {
    var texts = new LinkedHashMap<String, String>();
    for (Path file : PrivateFolder.list(folder.subfolder("parameters"))) {
      String name = file.getFileName().toString();
      String text =
          published.containsKey(name) || FILE_NAME.matcher(name).matches() ? read(file) : null;
      if (text != null) {
        texts.put(name, text);
      }
    }
    return texts;
  }

  private @Nullable String read(Path file) throws IOException {
    try {
      var attributes = Files.readAttributes(file, BasicFileAttributes.class, NOFOLLOW_LINKS);
      if (!attributes.isRegularFile()) {
        return null;
      }
      if (attributes.lastModifiedTime().equals(backdatedMtime)) {
        return published.get(file.getFileName().toString());
      }
      try (InputStream in = Files.newInputStream(file)) {
        return new String(in.readNBytes(MAX_BYTES), StandardCharsets.UTF_8);
      }
    } catch (NoSuchFileException deletedMeanwhile) {
      return null;
    }
  }

  private void addMessage(String message) {
    if (messages.size() == MAX_MESSAGES) {
      messages.removeFirst();
    }
    long seconds = TimeUnit.NANOSECONDS.toSeconds(scheduler.nanoTime() - started);
    messages.addLast("[" + seconds + "s] " + message + "\n");
  }

  private void writeMessages() throws IOException {
    folder.replace(folder.path().resolve("messages"), String.join("", messages));
  }
}
