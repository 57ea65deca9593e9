package io.arcstore.testkit.simulation;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import io.arcstore.testkit.simulation.SimulatedStorage.Opener;
import io.arcstore.vdev.internal.FileId;
import io.arcstore.vdev.internal.FileStamp;
import io.arcstore.vdev.internal.Origin;
import io.arcstore.vdev.internal.OriginFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileLock;
import java.nio.channels.NonWritableChannelException;
import java.nio.file.CopyOption;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.OpenOption;
import java.nio.file.attribute.FileAttribute;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One process's handle on a simulated directory. The machine's monitor guards all state. */
final class SimulatedOrigin implements Origin {
  private final SimulatedStorage machine;
  private final Directory directory;
  private final long id;
  private final Opener opener;
  private final Map<Inode, File> files = new HashMap<>();

  SimulatedOrigin(SimulatedStorage machine, Directory directory, long id, Opener opener) {
    this.machine = machine;
    this.directory = directory;
    this.id = id;
    this.opener = opener;
  }

  @Override
  public long id() {
    return id;
  }

  @Override
  public OriginFile open(
      String name, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    synchronized (machine) {
      machine.io(opener, "open", name);
      boolean write = options.contains(WRITE);
      Inode inode = directory.find(name);
      if (inode != null && write && options.contains(CREATE_NEW)) {
        throw new FileAlreadyExistsException(name);
      }
      if (inode == null) {
        if (name.isEmpty() || !directory.namesUnder(name).isEmpty()) {
          throw new FileSystemException(name, null, "Is a directory");
        }
        if (!write || !(options.contains(CREATE) || options.contains(CREATE_NEW))) {
          throw new NoSuchFileException(name);
        }
        inode = directory.create(name, machine.changeTime());
      }
      File file = files.computeIfAbsent(inode, opened -> new File(opened, name));
      file.writable |= write;
      file.opens++;
      inode.opens++;
      return file;
    }
  }

  @Override
  public @Nullable FileStamp stamp(String name) throws IOException {
    synchronized (machine) {
      machine.io(opener, "stamp", name);
      Inode inode = directory.find(name);
      return inode == null ? null : inode.stamp();
    }
  }

  @Override
  public long nanosUntilProof(FileStamp stamp) {
    synchronized (machine) {
      boolean trusted = directory.volumeOf(stamp.id()).stampsTrusted;
      return trusted ? machine.nanosUntilProof(stamp) : Long.MAX_VALUE;
    }
  }

  @Override
  public boolean hasLastingIds(FileId file) {
    synchronized (machine) {
      return directory.volumeOf(file).idsLast;
    }
  }

  @Override
  public int linkCount(String name) throws IOException {
    synchronized (machine) {
      machine.io(opener, "linkCount", name);
      return directory.linkCount(directory.require(name));
    }
  }

  @Override
  public void delete(String name) throws IOException {
    synchronized (machine) {
      machine.io(opener, "delete", name);
      if (!directory.namesUnder(name).isEmpty()) {
        throw new DirectoryNotEmptyException(name);
      }
      directory.delete(name, machine.changeTime());
    }
  }

  @Override
  public void move(String from, String to, CopyOption... options) throws IOException {
    List<CopyOption> chosen = List.of(options);
    boolean replace = chosen.contains(REPLACE_EXISTING) || chosen.contains(ATOMIC_MOVE);
    synchronized (machine) {
      machine.io(opener, "move", from + " to " + to);
      directory.move(from, to, replace, machine.changeTime());
    }
  }

  @Override
  public void forceDirectory(String name) throws IOException {
    synchronized (machine) {
      machine.io(opener, "forceDirectory", name);
      directory.syncNames();
    }
  }

  @Override
  public void close() {
    synchronized (machine) {
      for (File file : List.copyOf(files.values())) {
        while (file.opens > 0) {
          file.close();
        }
      }
    }
  }

  private final class File implements OriginFile {
    private final Inode inode;
    private final FileId fileId;
    private final String openedAs;
    private long syncFailures;
    private boolean writable;
    private int opens;

    File(Inode inode, String openedAs) {
      this.inode = inode;
      fileId = inode.id();
      this.openedAs = openedAs;
    }

    @Override
    public FileId id() {
      return fileId;
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      synchronized (machine) {
        requireOpen();
        return machine.read(opener, openedAs, inode.contents, target, position);
      }
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      synchronized (machine) {
        requireWritable();
        machine.write(
            opener,
            openedAs,
            source,
            position,
            inode.contents.room(position, source.remaining(), inode.volume.freePages()),
            part -> inode.write(part, position, machine.changeTime()));
      }
    }

    @Override
    public void truncate(long size) throws IOException {
      synchronized (machine) {
        requireWritable();
        io("truncate");
        inode.truncate(size, machine.changeTime());
      }
    }

    @Override
    public long size() throws IOException {
      synchronized (machine) {
        io("size");
        return inode.contents.size();
      }
    }

    @Override
    public void force(boolean metadata) throws IOException {
      synchronized (machine) {
        requireOpen();
        try {
          machine.force(
              opener, metadata ? "force with metadata" : "force", openedAs, inode.contents);
        } catch (SimulatedFailure e) {
          syncFailures++;
          throw e;
        }
        inode.sync(metadata);
      }
    }

    @Override
    public long syncFailures() {
      synchronized (machine) {
        return syncFailures;
      }
    }

    @Override
    public int backgroundReadBytes() {
      return machine.backgroundReadBytes();
    }

    @Override
    public long usableSpace() throws IOException {
      synchronized (machine) {
        io("usableSpace");
        long pages = inode.volume.freePages();
        return pages == Long.MAX_VALUE ? pages : pages * ALIGNMENT;
      }
    }

    @Override
    public boolean setModified(long epochNanos) throws IOException {
      synchronized (machine) {
        io("setModified");
        boolean named = directory.linkCount(inode) > 0;
        if (named) {
          inode.setTimes(epochNanos, machine.changeTime());
        }
        return named;
      }
    }

    @Override
    public @Nullable FileStamp stamp() throws IOException {
      synchronized (machine) {
        io("stamp");
        return directory.linkCount(inode) > 0 ? inode.stamp() : null;
      }
    }

    @Override
    public @Nullable FileLock tryLock(long position, long size, boolean shared) throws IOException {
      throw new IOException("No locks available: the simulated origin has none");
    }

    @Override
    public void close() {
      synchronized (machine) {
        if (opens > 0 && machine.isAlive(opener)) {
          inode.opens--;
        }
        if (opens > 0 && --opens == 0) {
          files.remove(inode);
        }
      }
    }

    private void io(String what) throws IOException {
      requireOpen();
      machine.io(opener, what, openedAs);
    }

    private void requireOpen() throws ClosedChannelException {
      if (opens == 0) {
        throw new ClosedChannelException();
      }
    }

    private void requireWritable() throws ClosedChannelException {
      requireOpen();
      if (!writable) {
        throw new NonWritableChannelException();
      }
    }
  }
}
