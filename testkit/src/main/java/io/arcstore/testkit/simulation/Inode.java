package io.arcstore.testkit.simulation;

import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;

/** A simulated file. Its times reach the disk independently of its bytes. */
final class Inode {
  private static final int MOST_UNSYNCED = 64;
  private static final Times FROZEN = new Times(1, 1);

  final SimulatedVolume volume;
  final Contents contents = new Contents();

  long number;

  /** Open handles, which keep the file's number from being given to another. */
  int opens;

  /** What the disk has, then each unsynced state; the last is what programs see. */
  private final List<Times> times = new ArrayList<>();

  Inode(SimulatedVolume volume, long number, long now) {
    this.volume = volume;
    this.number = number;
    times.add(new Times(now, now));
  }

  /** Returns a durable copy on another volume with the same number and times, as in a snapshot. */
  Inode snapshotOn(SimulatedVolume other) {
    var copy = new Inode(other, number, 0);
    copy.contents.write(ByteBuffer.wrap(contents.toArray()), 0);
    copy.times.add(times.get(times.size() - 1));
    copy.sync(true);
    return copy;
  }

  FileId id() {
    return new FileId(volume.number, number);
  }

  FileStamp stamp() {
    Times latest = volume.timesFrozen ? FROZEN : times.get(times.size() - 1);
    return new FileStamp(id(), contents.size(), latest.modified, latest.changed);
  }

  void write(ByteBuffer source, long position, long now) {
    if (source.hasRemaining()) {
      setTimes(now, now);
      contents.write(source, position);
    }
  }

  void truncate(long size, long now) {
    if (size < contents.size()) {
      setTimes(now, now);
      contents.resize(size);
    }
  }

  /** Notes a rename, link or unlink, each of which changes the ctime on Linux. */
  void statusChanged(long now) {
    setTimes(stamp().modified(), now);
  }

  void setTimes(long modified, long changed) {
    if (times.size() > MOST_UNSYNCED) {
      times.remove(1);
    }
    times.add(new Times(modified, changed));
  }

  void sync(boolean metadata) {
    contents.sync();
    if (metadata) {
      keepOnly(times.size() - 1);
    }
  }

  void losePower(SplittableRandom random) {
    contents.losePower(random);
    // The two ends are the dangerous ones: old times on new bytes, and new times on old bytes.
    int choice = random.nextInt(3);
    keepOnly(choice == 0 ? 0 : choice == 1 ? times.size() - 1 : random.nextInt(times.size()));
  }

  private void keepOnly(int index) {
    Times kept = times.get(index);
    times.clear();
    times.add(kept);
  }

  private record Times(long modified, long changed) {}
}
