package io.arcstore.tier.internal;

import static io.arcstore.tunables.internal.TierTunables.TIER_DEVICE;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.tier.internal.format.TierLayout;
import io.arcstore.tier.internal.origin.DirtyMarker;
import io.arcstore.tier.internal.origin.ExternalChangeDetector;
import io.arcstore.tier.internal.origin.Flusher;
import io.arcstore.tier.internal.origin.Namespace;
import io.arcstore.tier.internal.origin.OpenFiles;
import io.arcstore.tier.internal.origin.OriginSpace;
import io.arcstore.tier.internal.origin.OriginSync;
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
import io.arcstore.vdev.internal.FileId;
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
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.FileAttribute;
import java.security.SecureRandom;
import java.util.EnumMap;
import java.util.Objects;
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
 * in any order, and that a kill loses nothing that was written. Recovery cannot tell the two apart,
 * since a volume can lose its unsynced writes with no reboot, and always allows for the worse.
 * Seven rules do the rest.
 *
 * <ol>
 *   <li><b>No slot is overwritten in place.</b> A write goes to a free slot, and then a record with
 *       its checksum to the journal. One fsync of the device covers both. So a user's {@code force}
 *       syncs the origin only if writes went around the tier, and once for each file, to make its
 *       name durable.
 *   <li><b>Recovery distinguishes an unfinished write from corruption.</b> After each fsync we
 *       store the journal's synced length in the label. A bad block recorded beyond that length is
 *       an unfinished write: no {@code force} returned for it, so replay passes over it. A bad
 *       block recorded before it is corruption, and is reported. A replaced slot is reused only
 *       after a label whose synced length covers the replacement has itself been synced.
 *   <li><b>A block is marked clean last:</b> after the origin has been synced, and only if it was
 *       not written meanwhile. A write never goes around a block that is dirty or being flushed,
 *       and each {@code force} syncs the journal, so an old dirty version cannot come back over it.
 *   <li><b>Our changes to the origin are journaled first.</b> The journal holds each file's stamp
 *       as we left it. {@code UNSYNCED} is synced before the first change and lasts until the file
 *       has been synced; {@code CHANGING} is set for the length of each change. After a crash under
 *       either flag the stamp proves nothing, and the file is judged by its name, its inode number
 *       where that lasts, its length and the checksum of one sector. Any other difference is
 *       another program's doing: clean blocks are dropped, and dirty ones are kept unflushed and
 *       reported.
 *   <li><b>Intent, then origin, then outcome</b>, each synced, for a truncation, a rename and a
 *       deletion. Dirty blocks stay in the journal throughout, and {@link Recovery} looks at the
 *       origin to see how far it got.
 *   <li><b>The {@link DirtyMarker} comes first and goes last.</b> It is on the origin's disk before
 *       a block is dirty, and is removed after the synced journal says that none is.
 *   <li><b>A failed fsync is final.</b> On the origin, no flush counts that such a failure
 *       overlapped, and the file's clean blocks are dropped. On the device, each block stored since
 *       the last good fsync is checked and written again, or gives way to the version before it.
 * </ol>
 *
 * <h2>Stamps</h2>
 *
 * A write that the tier absorbs does not change the origin's stamp. So such a file reports the time
 * of its last write, and a <em>tag</em> in place of its change time: a negative number, made of a
 * random one for each open of the tier and the version of that write. Flushing leaves both alone, a
 * clean restart keeps them, and any doubt replaces the tag.
 *
 * <h2>Locks</h2>
 *
 * They are taken in this order.
 *
 * <ol>
 *   <li>Names, for an open, a rename, a deletion or a change of attributes; or a range of a file's
 *       blocks, for a write or a truncation.
 *   <li>A file's flush lock, and the lock on renames whose sync has to be tried again.
 *   <li>Its origin-write lock. A rename takes the locks of several files, in the order of their
 *       numbers.
 *   <li>The marker's lock, or the one for a change of policy.
 *   <li>The journal's locks: for a snapshot, for an fsync, and for a write.
 *   <li>The state lock, which is the monitor of {@link TierState}.
 * </ol>
 *
 * <p>The state lock is the only monitor, so a virtual thread that waits for a disk leaves its
 * carrier. It is never held across I/O, a sleep or the copying of a block. Work in proportion to
 * the tier, such as a snapshot or the removal of a large file, takes it for a thousand blocks at a
 * time.
 *
 * <p>A read that promotes nothing takes only the state lock: it checks afterwards that its slot was
 * not reused. A write that the tier absorbs also takes its range and the journal's write lock,
 * which is held for one write to the page cache. It waits for an fsync only if no slot is free, or
 * if it is the first to lengthen the origin file since that was synced.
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

  /** A change to a file in the origin. */
  public interface Action {
    void run() throws IOException;
  }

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
  private final Scheduler.Task journalAgent;

  private Tier(
      Origin origin, TierDeviceOpener.Opened opened, LiveSettings settings, Scheduler scheduler)
      throws IOException {
    this.origin = origin;
    device = opened.device();
    ReplayedJournal found = opened.journal();
    Recovery.dropUntrusted(
        found.map(), origin, found.label().originId() != origin.id(), opened.marked());
    state =
        new TierState(
            found, opened.label(), device, settings, scheduler, new SecureRandom().nextLong());
    state.journal.trySnapshot(); // if that fails, the dirty blocks can still be flushed

    Path path = settings.current().get(TIER_DEVICE).orElseThrow();
    var store = new BlockStore(device, state);
    var sync = new OriginSync(origin, state);
    layout = state.layout;
    marker = new DirtyMarker(origin, state, opened.label().tierId(), path, opened.marked());
    detector = new ExternalChangeDetector(origin, state, scheduler);
    openFiles = new OpenFiles(origin, state, detector);
    originWriter = new OriginWriter(state, detector, openFiles, marker, store, sync);
    flusher = new Flusher(state, store, openFiles, originWriter, sync, marker);
    namespace = new Namespace(origin, state, detector, openFiles, originWriter, sync, flusher);
    reads = new ReadPath(state, store);
    var space = new OriginSpace(state, flusher, scheduler);
    writes = new WritePath(state, store, reads, originWriter, sync, space, flusher, marker);

    new Recovery(origin, state, detector, originWriter, sync).reconcile();
    state.purgeForgottenFiles();
    if (state.dirtyBlocks() > 0 && !marker.create() && !opened.marked()) {
      throw new IOException("tier_device holds dirty blocks, and " + MARKER + " cannot be written");
    }
    var work = new Agent(state, flusher, openFiles, originWriter, marker, namespace, scheduler);
    agent = scheduler.repeat("tier", work::step);
    journalAgent = scheduler.repeat("tier-journal", new JournalAgent(state, scheduler)::step);
    settings.onChange(
        changed -> {
          state.followPolicySetting();
          agent.wake();
        });
  }

  /**
   * Lays {@code tier_device} over an origin, which the tier then owns: it is closed with the tier,
   * or at once if this fails. A device that has nothing dirty and fails is only logged, and counts
   * as failed.
   */
  public static Tier open(
      Origin origin, Storage storage, LiveSettings settings, Scheduler scheduler)
      throws IOException {
    Device device = null;
    try {
      TierDeviceOpener.Opened opened = TierDeviceOpener.open(origin, storage, settings.current());
      device = opened.device();
      return new Tier(origin, opened, settings, scheduler);
    } catch (IOException | RuntimeException e) {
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
      values.put(Statistic.DAMAGED_BLOCKS, (long) state.damaged.size());
    }
    values.put(
        Statistic.CONFLICTS,
        state.allFiles().stream().filter(file -> file.conflict != null && !file.forgotten).count());
    values.put(Statistic.FAILED, state.deviceTakesBlocks() ? 0L : 1L);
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

  /**
   * Runs a change of the mode, owner, times or links of the file that has this name, which must not
   * be a symbolic link to it. The file is flushed first, keeps its blocks, and is in no conflict
   * after it.
   */
  public void changeAttributes(String name, Action action) throws IOException {
    requireUsersName(name);
    namespace.changeAttributes(name, action::run);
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
        file.tierFile =
            new TierFile(file, state, detector, openFiles, originWriter, reads, writes, open::get);
      }
      file.opens++;
      return Objects.requireNonNull(file.tierFile);
    }
  }

  @Override
  public @Nullable FileStamp stamp(String name) throws IOException {
    FileStamp real = origin.stamp(name);
    if (real == null) {
      return null;
    }
    TrackedFile file = detector.find(name, real.id());
    if (file == null && origin.hasLastingIds(real.id())) {
      file = state.withId(real.id()); // others may have renamed it
    }
    return file == null ? real : detector.reportedStamp(file, real, () -> origin.stamp(name));
  }

  @Override
  public long nanosUntilProof(FileStamp stamp) {
    return stamp.changed() < 0 ? 0 : origin.nanosUntilProof(stamp);
  }

  @Override
  public boolean hasLastingIds(FileId file) {
    return origin.hasLastingIds(file);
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
      journalAgent.close();
      state.purgeForgottenFiles();
      IOException unflushed = drain();
      checkpointAll();
      state.journal.trySnapshot();
      state.journal.checkLinked();
      flusher.surviveDeviceFailure();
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
}
