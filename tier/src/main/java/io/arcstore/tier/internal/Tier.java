package io.arcstore.tier.internal;

import static io.arcstore.tunables.internal.TierTunables.TIER_DEVICE;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.tier.internal.format.TierLabel;
import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tier.internal.origin.DirtyMarker;
import io.arcstore.tier.internal.origin.ExternalChangeDetector;
import io.arcstore.tier.internal.origin.Flusher;
import io.arcstore.tier.internal.origin.Namespace;
import io.arcstore.tier.internal.origin.OpenFiles;
import io.arcstore.tier.internal.origin.OriginWriter;
import io.arcstore.tier.internal.recovery.Recovery;
import io.arcstore.tier.internal.recovery.TierDeviceOpener;
import io.arcstore.tier.internal.state.BlockMap;
import io.arcstore.tier.internal.state.BlockStore;
import io.arcstore.tier.internal.state.Counters.Statistic;
import io.arcstore.tier.internal.state.ReplayedJournal;
import io.arcstore.tier.internal.state.TierState;
import io.arcstore.tier.internal.state.TrackedFile;
import io.arcstore.tier.internal.state.TrackedFile.Flag;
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
 *       its checksum to the journal. One fsync of the device covers both. So a user's {@code force}
 *       syncs the origin only if writes went around the tier, and once for each file, to make its
 *       name durable.
 *   <li><b>Recovery distinguishes an unfinished write from corruption.</b> After each fsync we
 *       store the journal's synced length in the label. A bad block recorded beyond that length is
 *       an unfinished write: no {@code force} returned for it, so replay stops there. A bad block
 *       recorded before it is corruption, and is reported. A replaced slot is reused only after a
 *       label whose synced length covers the replacement has itself been synced.
 *   <li><b>A block is marked clean last:</b> after the origin has been synced, and only if it was
 *       not written meanwhile. A write never goes around a dirty block, and each {@code force}
 *       syncs the journal, so an old dirty version cannot come back over it.
 *   <li><b>Our changes to the origin are journaled first.</b> The journal holds each file's stamp
 *       as we left it. {@code CHANGING} is set for the length of each change, which is exact after
 *       a kill. {@code UNSYNCED} is synced before the first change and lasts until the file has
 *       been synced, which covers a power cut. Under either flag the stamp proves nothing, and the
 *       file is judged by its id, its length and the checksum of one sector. Any other difference
 *       is another program's doing: clean blocks are dropped, and dirty ones are kept unflushed and
 *       reported.
 *   <li><b>Intent, then origin, then outcome</b>, each synced, for a truncation, a rename and a
 *       deletion. Dirty blocks stay in the journal throughout, and {@link Recovery} looks at the
 *       origin to see how far it got.
 *   <li><b>The {@link DirtyMarker} comes first and goes last.</b> It is on the origin's disk before
 *       a block is dirty, and is removed after the synced journal says that none is.
 * </ol>
 *
 * <h2>Stamps</h2>
 *
 * A write that the tier absorbs does not change the origin's stamp. So such a file reports a
 * <em>tag</em> in place of its times: a random number for each open of the tier, and the version of
 * its last write. Flushing leaves the tag alone, a clean restart keeps it, and any doubt replaces
 * it. A negative change time tells a tag from a real stamp.
 *
 * <h2>Locks</h2>
 *
 * In order: the locks on names; a file's flush lock; its origin-write lock; the marker's monitor;
 * the journal's forcing lock; the state lock, which is the monitor of {@link TierState}. The last
 * one is held while the journal is written and for a whole snapshot, but never across I/O to the
 * origin or to a slot. A read takes only the state lock: it checks afterwards that its slot was not
 * reused. The same goes for a write that the tier absorbs, unless it extends the file or finds no
 * free slot.
 *
 * <h2>Closing</h2>
 *
 * {@link #close} makes dirty blocks durable and leaves them dirty, so it takes a bounded time.
 * Under settings that allow no dirty blocks, such as the cleaner, it flushes them first.
 */
public final class Tier implements Origin {
  /** The name of the marker in the origin's root, which is no file of the user's. */
  public static final String MARKER = DirtyMarker.NAME;

  private static final Logger LOG = System.getLogger("io.arcstore");

  /** Syncing a clean file only keeps its blocks across a reboot, which is not worth a long wait. */
  private static final int MOST_CLEAN_CHECKPOINTS_AT_CLOSE = 256;

  private final AtomicBoolean open = new AtomicBoolean(true);
  private final Origin origin;
  private final Device device;

  private final TierState state;
  private final TierLayout layout;
  private final DirtyMarker marker;
  private final ExternalChangeDetector detector;
  private final OpenFiles openFiles;
  private final OriginWriter originWriter;
  private final Flusher flusher;
  private final ReadPath reads;
  private final WritePath writes;
  private final Namespace namespace;
  private final Scheduler.Task agent;

  private Tier(
      Origin origin, Device device, long bootId, LiveSettings settings, Scheduler scheduler)
      throws IOException {
    this.origin = origin;
    this.device = device;

    DirtyMarker.Contents mark = DirtyMarker.read(origin);
    ReplayedJournal found =
        new TierDeviceOpener(device, settings.current(), origin.id(), bootId, mark).open();
    TierLabel label = found.label();
    Recovery.dropUntrusted(
        found.map(), label.bootId() != bootId, label.originId() != origin.id(), mark != null);

    state =
        new TierState(
            found,
            label.reopened(origin.id(), bootId),
            device,
            settings,
            scheduler,
            new SecureRandom().nextLong());

    state.journal.snapshot();

    Path path = settings.current().get(TIER_DEVICE).orElseThrow();
    var store = new BlockStore(device, state);
    layout = state.layout;
    marker = new DirtyMarker(origin, state, label.tierId(), path, mark != null);
    detector = new ExternalChangeDetector(origin, state, scheduler);
    openFiles = new OpenFiles(origin, state, detector);
    originWriter = new OriginWriter(origin, state, detector, openFiles, marker);
    flusher = new Flusher(state, store, openFiles, originWriter, marker);
    namespace = new Namespace(origin, state, detector, openFiles, originWriter, flusher);
    reads = new ReadPath(state, store);
    writes = new WritePath(state, store, reads, originWriter, flusher, marker);

    new Recovery(origin, state, detector, originWriter).reconcile();
    if (state.residents.dirtyCount() > 0 && !marker.create() && mark == null) {
      throw new IOException("it holds dirty blocks, and " + MARKER + " cannot be written");
    }
    var work = new Agent(state, flusher, originWriter, marker, namespace, scheduler);
    agent = scheduler.repeat("tier", work::step);
    settings.onChange(changed -> agent.wake());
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
      TierDeviceOpener.layoutOf(settings.current()); // before the device's file is created
      device = storage.openDevice(path);
      return new Tier(origin, device, storage.bootId(), settings, scheduler);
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
    DirtyMarker.Contents marker = DirtyMarker.read(origin);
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
    long blockBytes = layout.blockBytes();
    synchronized (state) {
      for (Statistic statistic : Statistic.values()) {
        values.put(statistic, state.counters.get(statistic));
      }
      values.put(Statistic.BLOCK_BYTES, blockBytes);
      values.put(Statistic.CAPACITY_BYTES, state.residents.capacity() * blockBytes);
      values.put(Statistic.USED_BYTES, state.residents.size() * blockBytes);
      values.put(Statistic.DIRTY_BYTES, state.residents.dirtyCount() * blockBytes);
      values.put(Statistic.DAMAGED_BLOCKS, (long) state.damaged.cardinality());
      values.put(
          Statistic.CONFLICTS,
          state.files.all().stream().filter(file -> file.conflict != null).count());
      values.put(Statistic.FAILED, state.journal.hasFailed() ? 1L : 0L);
    }
    values.forEach((statistic, value) -> out.accept(statistic.key(), value));
  }

  /**
   * Copies a range to the tier, or as much of its start as {@code cache_target_full_ratio} lets.
   */
  public void promote(OriginFile file, long position, long length) throws IOException {
    reads.promote(tracked(file), layout.blockOf(position), endOf(position, length));
  }

  /** Writes a range's dirty blocks back to the origin's disk, and keeps them on the tier. */
  public void flush(OriginFile file, long position, long length) throws IOException {
    flusher.flush(tracked(file), layout.blockOf(position), endOf(position, length));
    afterFlush();
  }

  /** Flushes a range, then removes those of its blocks that were not touched meanwhile. */
  public void evict(OriginFile file, long position, long length) throws IOException {
    flusher.evict(tracked(file), layout.blockOf(position), endOf(position, length));
    afterFlush();
  }

  /** Returns the version of the block at a position, which only rises, wherever the block lives. */
  public long version(OriginFile file, long position) throws IOException {
    TrackedFile tracked = tracked(file);
    synchronized (state) {
      BlockMap.Copy copy = state.map.copy(tracked, layout.blockOf(position));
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
    if (options.contains(WRITE) && state.absorbsWrites()) {
      marker.create(); // now, so that the first write does not wait for the origin
    }
    TrackedFile file = namespace.open(name, options, attributes);
    synchronized (state) {
      if (file.tierFile == null) {
        file.tierFile = new TierFile(file, state, detector, openFiles, reads, writes, open::get);
      }
      file.opens++;
      return file.tierFile;
    }
  }

  @Override
  public @Nullable FileStamp stamp(String name) throws IOException {
    FileStamp real = origin.stamp(name);
    TrackedFile file = real == null ? null : state.withId(real.id());
    return real == null || file == null
        ? real
        : detector.reportedStamp(file, real, () -> origin.stamp(name));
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
      checkpointAll();
      try {
        state.journal.snapshot();
      } catch (IOException e) {
        flusher.surviveDeviceFailure();
      }
      marker.removeIfClean();
      if (unflushed != null && state.isCleaner()) {
        throw new IOException("the tier is still dirty: " + unflushed.getMessage(), unflushed);
      }
    }
  }

  /** Returns what kept the tier from becoming clean, if its settings ask for that. */
  private @Nullable IOException drain() {
    try {
      namespace.finishRenames();
      if (!state.absorbsWrites()) {
        flusher.flushAll();
      }
      return null;
    } catch (IOException e) {
      LOG.log(Level.WARNING, "the tier closes with dirty blocks", e);
      return e;
    }
  }

  private void checkpointAll() {
    int cleanFiles = 0;
    for (TrackedFile file : state.allFiles()) {
      boolean dirty = file.dirtyBlocks > 0;
      boolean wanted =
          OriginWriter.needsCheckpoint(file)
              || !file.is(Flag.STAMP_TRUSTED)
              || (dirty && !file.fingerprint.exists());
      if (!wanted
          || !file.recorded
          || file.conflict != null
          || (!dirty && ++cleanFiles > MOST_CLEAN_CHECKPOINTS_AT_CLOSE)) {
        continue;
      }
      try {
        originWriter.checkpoint(file, true);
      } catch (IOException e) {
        LOG.log(Level.WARNING, "the tier leaves a file to be recovered as after a crash", e);
      }
    }
  }

  private void afterFlush() throws IOException {
    originWriter.syncJournal();
    marker.removeIfClean();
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
    return length == 0 ? 0 : layout.blockAfter(end);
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
