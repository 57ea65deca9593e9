package io.arcstore.tier.internal;

import static io.arcstore.tunables.internal.TierTunables.TIER_DEVICE;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.tier.internal.Counters.Statistic;
import io.arcstore.tier.internal.TrackedFile.Flag;
import io.arcstore.tier.internal.format.Geometry;
import io.arcstore.tier.internal.format.Label;
import io.arcstore.tunables.internal.LiveSettings;
import io.arcstore.tunables.internal.time.Scheduler;
import io.arcstore.vdev.internal.Closer;
import io.arcstore.vdev.internal.Device;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import io.arcstore.vdev.internal.Storage;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.nio.channels.ClosedChannelException;
import java.nio.file.AccessDeniedException;
import java.nio.file.CopyOption;
import java.nio.file.FileSystemException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.FileAttribute;
import java.security.SecureRandom;
import java.util.EnumMap;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * A fast device laid over an origin, as dm-cache and Ceph's cache pools do it. A block on the
 * device is complete and current; any other block is current in the origin. Names and lengths are
 * always current in the origin.
 *
 * <h2>Crashes</h2>
 *
 * A dirty block is the user's only copy. We assume that a power cut leaves each sector old or new,
 * in any order, and that a kill loses nothing that was written. Six rules do the rest.
 *
 * <ol>
 *   <li><b>No slot is overwritten in place.</b> A write goes to a free slot, and then a record with
 *       its checksum to the {@link Journal}. One force of the device covers both, so a user's
 *       {@code force} waits for the origin only if writes went past the tier, and once for each
 *       file to anchor its name.
 *   <li><b>Torn is told from damaged.</b> After each force the label learns how much of the journal
 *       is on the disk. After a reboot, replay ends at the first record past that point whose block
 *       is not intact: nobody was promised it, or anything later. A fault before that point is
 *       damage, and is reported. An old slot is reused only once the label that puts its successor
 *       before that point is itself on the disk.
 *   <li><b>Clean comes last.</b> A block is marked clean after the origin has been forced, and only
 *       if its version has not moved. A write never goes past the tier to a dirty block, and each
 *       {@code force} covers the journal, so an old dirty version cannot come back over it.
 *   <li><b>Our changes to the origin are announced.</b> The journal holds each file's stamp as we
 *       left it. {@code IN_FLIGHT} brackets each change, which is exact after a kill; {@code
 *       TOUCHED} is forced before the first, and lasts until the file has been forced, for a power
 *       cut. Any other difference is somebody else's: clean blocks are dropped, and dirty ones are
 *       held back and reported. Under either flag the stamp says nothing, and the file is judged by
 *       its id, its length and a {@link io.arcstore.tier.internal.format.Witness}.
 *   <li><b>Intent, then origin, then outcome</b>, each forced, for a truncation, a rename and a
 *       deletion. Dirty blocks stay on record throughout, and {@link Recovery} looks at the origin
 *       to see how far it got.
 *   <li><b>The {@link Marker} comes first and goes last.</b> It is on the origin's disk before a
 *       block is dirty, and is removed after the journal's disk says that none is.
 * </ol>
 *
 * <h2>Stamps</h2>
 *
 * A file with dirty blocks reports a tag in place of its times: a random number for each open of
 * the tier, and the version of its last write. Flushing leaves the tag alone, a clean restart keeps
 * it, and any doubt replaces it. A negative change time tells a tag from a real stamp.
 *
 * <h2>Locks</h2>
 *
 * In order: the {@link NameLocks}; a file's gate; its pen; the marker's monitor; the journal's
 * forcing lock; the {@link Ledger}'s monitor. That last one guards all state and is never held
 * across I/O to the origin or to a slot. A read takes no other: it checks afterwards that its slot
 * was not reused. Nor does a write that the tier absorbs, but for the pen if it extends the file.
 *
 * <h2>Closing</h2>
 *
 * {@link #close} makes dirty blocks durable and leaves them dirty, so it takes a bounded time.
 * Under settings that allow no dirty blocks, such as the cleaner, it flushes them first.
 */
public final class Tier implements Origin {
  /** The name of the marker in the origin's root, which is no file of the user's. */
  public static final String MARKER = Marker.NAME;

  private static final Logger LOG = System.getLogger("io.arcstore");

  /**
   * Settling a clean file only keeps its blocks across a reboot, which is not worth a long wait.
   */
  private static final int MOST_CLEAN_FILES_SETTLED_AT_CLOSE = 256;

  private final AtomicBoolean open = new AtomicBoolean(true);
  private final Origin origin;
  private final Device device;
  private final Parts parts;
  private final Ledger ledger;
  private final Geometry geometry;
  private final ReadPath reads;
  private final WritePath writes;
  private final Namespace namespace;
  private final Scheduler.Task agent;

  private Tier(Parts parts, Device device, Scheduler scheduler) {
    this.parts = parts;
    this.device = device;
    origin = parts.origin();
    ledger = parts.ledger();
    geometry = ledger.geometry;
    reads = new ReadPath(ledger, parts.store());
    writes = new WritePath(parts, reads);
    namespace = new Namespace(parts);
    agent = scheduler.repeat("tier", new Agent(parts, namespace, scheduler)::step);
  }

  /**
   * Lays {@code tier_device} over an origin, which the tier then owns: it is closed with the tier,
   * or at once if this fails.
   */
  public static Tier open(
      Origin origin, Storage storage, LiveSettings settings, Scheduler scheduler)
      throws IOException {
    Path path = settings.current().get(TIER_DEVICE).orElseThrow();
    Device device = null;
    try {
      Attachment.geometryOf(settings.current()); // before the device's file is created
      device = storage.openDevice(path);
      var tier =
          new Tier(
              recover(origin, device, storage.bootId(), settings, scheduler), device, scheduler);
      settings.onChange(changed -> tier.agent.wake());
      return tier;
    } catch (IOException e) {
      var failure = new IOException("tier_device=" + path + " cannot be used: " + reason(e), e);
      Closer.closeAfter(failure, device);
      Closer.closeAfter(failure, origin);
      throw failure;
    } catch (RuntimeException e) {
      Closer.closeAfter(e, device);
      Closer.closeAfter(e, origin);
      throw e;
    }
  }

  /** Fails, saying what to do, if a tier may hold newer data than this origin does. */
  public static void requireClean(Origin origin) throws IOException {
    Marker.Contents marker = Marker.read(origin);
    if (marker != null) {
      throw new IOException("tier_device is not set, but " + marker.advice());
    }
  }

  /** Reports the statistics of {@link #report}, all 0, for a pool that has no tier. */
  public static void reportAbsent(ObjLongConsumer<String> out) {
    for (Statistic statistic : Statistic.values()) {
      out.accept(statistic.key(), 0);
    }
  }

  /** Reports the {@code tier_*} statistics. */
  public void report(ObjLongConsumer<String> out) {
    var values = new EnumMap<Statistic, Long>(Statistic.class);
    long blockBytes = geometry.blockBytes();
    synchronized (ledger) {
      for (Statistic statistic : Statistic.values()) {
        values.put(statistic, ledger.counters.get(statistic));
      }
      values.put(Statistic.BLOCK_BYTES, blockBytes);
      values.put(Statistic.CAPACITY_BYTES, ledger.residents.capacity() * blockBytes);
      values.put(Statistic.USED_BYTES, ledger.residents.size() * blockBytes);
      values.put(Statistic.DIRTY_BYTES, ledger.residents.dirtyCount() * blockBytes);
      values.put(Statistic.DAMAGED_BLOCKS, (long) ledger.damaged.cardinality());
      values.put(
          Statistic.CONFLICTS,
          ledger.files.all().stream().filter(file -> file.conflict != null).count());
      values.put(Statistic.FAILED, ledger.journal.hasFailed() ? 1L : 0L);
    }
    values.forEach((statistic, value) -> out.accept(statistic.key(), value));
  }

  /**
   * Copies a range to the tier, or as much of its start as {@code cache_target_full_ratio} lets.
   */
  public void promote(OriginFile file, long position, long length) throws IOException {
    reads.promote(tracked(file), geometry.blockOf(position), endOf(position, length));
  }

  /** Writes a range's dirty blocks back to the origin's disk, and keeps them on the tier. */
  public void flush(OriginFile file, long position, long length) throws IOException {
    parts.flusher().flush(tracked(file), geometry.blockOf(position), endOf(position, length));
    afterFlush();
  }

  /** Flushes a range, then removes those of its blocks that were not touched meanwhile. */
  public void evict(OriginFile file, long position, long length) throws IOException {
    parts.flusher().evict(tracked(file), geometry.blockOf(position), endOf(position, length));
    afterFlush();
  }

  /** Returns the version of the block at a position, which only rises, wherever the block lives. */
  public long version(OriginFile file, long position) throws IOException {
    TrackedFile tracked = tracked(file);
    synchronized (ledger) {
      Mapping.Copy copy = ledger.mapping.copy(tracked, geometry.blockOf(position));
      return copy == null ? tracked.originVersion : copy.version();
    }
  }

  @Override
  public long id() {
    return origin.id();
  }

  @Override
  public OriginFile open(
      String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    requireUsersName(name);
    if (options.contains(WRITE) && ledger.absorbsWrites()) {
      parts.marker().arm(); // now, so that the first write does not wait for the origin
    }
    TrackedFile file = namespace.open(name, options, attributes);
    synchronized (ledger) {
      if (file.facade == null) {
        file.facade = new TierFile(file, parts, reads, writes, open::get);
      }
      file.facade.opened();
      return file.facade;
    }
  }

  @Override
  public @Nullable FileStamp stamp(String name) throws IOException {
    FileStamp real = origin.stamp(name);
    TrackedFile file;
    synchronized (ledger) {
      file = real == null ? null : ledger.files.withId(real.id());
    }
    return real == null || file == null
        ? real
        : parts.custody().disguise(file, real, () -> origin.stamp(name));
  }

  @Override
  public long nanosUntilProof(FileStamp stamp) {
    return stamp.changed() < 0 ? 0 : origin.nanosUntilProof(stamp);
  }

  @Override
  public int linkCount(String name) throws IOException {
    return origin.linkCount(name);
  }

  @Override
  public void delete(String name) throws IOException {
    requireUsersName(name);
    namespace.delete(name);
  }

  @Override
  public void move(String from, String to, CopyOption... options) throws IOException {
    requireUsersName(from);
    requireUsersName(to);
    namespace.move(from, to, options);
  }

  @Override
  public void forceDirectory(String name) throws IOException {
    origin.forceDirectory(name);
  }

  /**
   * Closes the device and the origin.
   *
   * @throws IOException if the cleaner could not flush everything, or the device has failed while
   *     it holds dirty blocks
   */
  @Override
  public void close() throws IOException {
    if (!open.getAndSet(false)) {
      return;
    }
    try (origin;
        device) {
      agent.close();
      IOException unflushed = drain();
      settleAll();
      try {
        ledger.journal.snapshot();
      } catch (IOException e) {
        parts.flusher().outlastFailure();
      }
      parts.marker().removeIfClean();
      if (unflushed != null && ledger.isCleaner()) {
        throw new IOException("the tier is still dirty: " + unflushed.getMessage(), unflushed);
      }
    }
  }

  private static Parts recover(
      Origin origin, Device device, long bootId, LiveSettings settings, Scheduler scheduler)
      throws IOException {
    var random = new SecureRandom();
    Marker.Contents mark = Marker.read(origin);
    Recovered found =
        new Attachment(device, settings.current(), origin.id(), bootId, mark, random).attach();
    Label label = found.label();
    Recovery.weed(
        found.mapping(), label.bootId() != bootId, label.originId() != origin.id(), mark != null);
    found.continueAs(label.reopened(origin.id(), bootId));
    var ledger = new Ledger(found, device, settings, scheduler, random.nextLong());
    ledger.files.all().stream().filter(found::hasStaleTag).forEach(ledger::retag);
    ledger.journal.snapshot();
    Path path = settings.current().get(TIER_DEVICE).orElseThrow();
    var marker = new Marker(origin, ledger, label.tierId(), path, mark != null);
    Parts parts = Parts.of(origin, device, ledger, marker, scheduler);
    new Recovery(parts).reconcile();
    if (ledger.residents.dirtyCount() > 0 && !marker.arm() && mark == null) {
      throw new IOException("it holds dirty blocks, and " + MARKER + " cannot be written");
    }
    return parts;
  }

  /** Returns what kept the tier from becoming clean, if its settings ask for that. */
  private @Nullable IOException drain() {
    try {
      namespace.finishRelinkings();
      if (!ledger.absorbsWrites()) {
        parts.flusher().flushAll();
      }
      return null;
    } catch (IOException e) {
      LOG.log(Level.WARNING, "the tier closes with dirty blocks", e);
      return e;
    }
  }

  private void settleAll() {
    List<TrackedFile> files;
    synchronized (ledger) {
      files = ledger.files.all();
    }
    int cleanFiles = 0;
    for (TrackedFile file : files) {
      synchronized (ledger) {
        boolean dirty = file.dirtyBlocks > 0;
        boolean wanted =
            OriginWriter.isUnsettled(file)
                || !file.is(Flag.PROVEN)
                || (dirty && !file.witness.exists());
        if (!wanted
            || !file.recorded
            || file.conflict != null
            || (!dirty && ++cleanFiles > MOST_CLEAN_FILES_SETTLED_AT_CLOSE)) {
          continue;
        }
      }
      try {
        parts.originWriter().settle(file, true);
      } catch (IOException e) {
        LOG.log(Level.WARNING, "the tier leaves a file to be recovered as after a crash", e);
      }
    }
  }

  private void afterFlush() throws IOException {
    parts.originWriter().commit();
    parts.marker().removeIfClean();
  }

  private TrackedFile tracked(OriginFile file) throws IOException {
    if (!(file instanceof TierFile ours)) {
      throw new IllegalArgumentException("not a file of the tier: " + file);
    }
    ours.requireOpen();
    return ours.file;
  }

  private long endOf(long position, long length) {
    if (position < 0 || length < 0) {
      throw new IllegalArgumentException("Negative position or length");
    }
    long end = position + Math.min(length, Long.MAX_VALUE - position);
    return length == 0 ? 0 : geometry.blockAfter(end);
  }

  private void requireUsersName(String name) throws IOException {
    if (!open.get()) {
      throw new ClosedChannelException();
    }
    if (name.equals(MARKER)) {
      throw new AccessDeniedException(name, null, "it belongs to the tier");
    }
  }

  /** Returns a failure's message, which for most of the JDK's is no more than a path. */
  private static String reason(IOException failure) {
    boolean bare = failure instanceof FileSystemException e && e.getReason() == null;
    return bare ? failure.toString() : String.valueOf(failure.getMessage());
  }
}
