package io.arcstore.testkit.simulation;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * A simulated origin as another program sees it. Nothing here counts as an I/O or fails by plan,
 * and all of it works while the process is down. Like any program's, these changes are unsynced
 * until {@link SimulatedStorage#sync}.
 */
public final class ExternalProcess {
  private final SimulatedStorage machine;
  private final Directory directory;

  ExternalProcess(SimulatedStorage machine, Directory directory) {
    this.machine = machine;
    this.directory = directory;
  }

  /** Returns the names of all files, sorted. */
  public List<String> names() {
    synchronized (machine) {
      return directory.names();
    }
  }

  /** Returns all of a file. */
  public byte[] read(String name) throws IOException {
    synchronized (machine) {
      return directory.require(name).contents.toArray();
    }
  }

  /** Returns a token that equals only those of the same file, even once its id has been reused. */
  public Object identity(String name) throws IOException {
    synchronized (machine) {
      return directory.require(name);
    }
  }

  /** Returns whether the disk has all of a file's bytes. */
  public boolean isSynced(String name) throws IOException {
    synchronized (machine) {
      return directory.require(name).contents.isSynced();
    }
  }

  /** Returns what the disk itself has of a file. */
  public byte[] readDurable(String name) throws IOException {
    synchronized (machine) {
      return directory.require(name).contents.durableBytes();
    }
  }

  /** Returns whether a failed write-back of a file is still unreported, or hidden by the cache. */
  public boolean hasHiddenLoss(String name) throws IOException {
    synchronized (machine) {
      Contents contents = directory.require(name).contents;
      return contents.errorPending || contents.showsLostBytes();
    }
  }

  /** Makes one file's bytes and times durable, but not its name. */
  public void force(String name) throws IOException {
    synchronized (machine) {
      directory.require(name).sync(true);
    }
  }

  /**
   * Drops a file's unsynced writes, as a failed write-back does. The next force by the simulated
   * process reports it, once.
   */
  public void failWriteBack(String name) throws IOException {
    synchronized (machine) {
      machine.failWriteBack(SimulatedStorage.Target.ORIGIN, directory.require(name).contents);
    }
  }

  /**
   * Mounts a copy of a folder's files on another, as btrfs does: a new volume with the same inode
   * numbers and times.
   */
  public void snapshot(String folder, String copy) {
    synchronized (machine) {
      directory.snapshot(folder, copy);
    }
  }

  /** Sets a file's times to now, and changes no byte. */
  public void touch(String name) throws IOException {
    synchronized (machine) {
      long now = machine.changeTime();
      directory.require(name).setTimes(now, now);
    }
  }

  /** Writes in place, creating the file if there is none. */
  public void write(String name, long position, byte[] bytes) {
    synchronized (machine) {
      Inode found = directory.find(name);
      Inode inode = found != null ? found : directory.create(name, machine.changeTime());
      inode.write(ByteBuffer.wrap(bytes), position, machine.changeTime());
    }
  }

  /** Writes in place and then puts the modification time back, as a restore from backup may. */
  public void writeKeepingModifiedTime(String name, long position, byte[] bytes)
      throws IOException {
    synchronized (machine) {
      Inode inode = directory.require(name);
      long modified = inode.stamp().modified();
      write(name, position, bytes);
      inode.setTimes(modified, machine.changeTime());
    }
  }

  public void truncate(String name, long size) throws IOException {
    synchronized (machine) {
      directory.require(name).truncate(size, machine.changeTime());
    }
  }

  public void delete(String name) throws IOException {
    synchronized (machine) {
      directory.delete(name, machine.changeTime());
    }
  }

  /** Renames a file, replacing any of the new name. */
  public void move(String from, String to) throws IOException {
    synchronized (machine) {
      directory.move(from, to, true, machine.changeTime());
    }
  }

  /** Gives a file a second name. */
  public void link(String name, String existing) throws IOException {
    synchronized (machine) {
      directory.link(name, existing, machine.changeTime());
    }
  }
}
