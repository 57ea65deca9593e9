package io.arcstore.testkit.simulation;

import static io.arcstore.testkit.simulation.SimulatedStorage.Target.ORIGIN;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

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
  private final long process;
  private final Map<Inode, File> files = new HashMap<>();

  SimulatedOrigin(SimulatedStorage machine, Directory directory, long id, long process) {
    this.machine = machine;
    this.directory = directory;
    this.id = id;
    this.process = process;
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
      machine.io(process, ORIGIN, "open", name);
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
      machine.io(process, ORIGIN, "stamp", name);
      Inode inode = directory.find(name);
      return inode == null ? null : inode.stamp();
    }
  }

  @Override
  public long nanosUntilProof(FileStamp stamp) {
    return machine.nanosUntilProof(stamp);
  }

  @Override
  public int linkCount(String name) throws IOException {
    synchronized (machine) {
      machine.io(process, ORIGIN, "linkCount", name);
      return directory.linkCount(directory.require(name));
    }
  }

  @Override
  public void delete(String name) throws IOException {
    synchronized (machine) {
      machine.io(process, ORIGIN, "delete", name);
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
      machine.io(process, ORIGIN, "move", from + " to " + to);
      directory.move(from, to, replace, machine.changeTime());
    }
  }

  @Override
  public void forceDirectory(String name) throws IOException {
    synchronized (machine) {
      machine.io(process, ORIGIN, "forceDirectory", name);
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
    private final String openedAs;
    private boolean writable;
    private int opens;

    File(Inode inode, String openedAs) {
      this.inode = inode;
      this.openedAs = openedAs;
    }

    @Override
    public FileId id() {
      return inode.id;
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
      synchronized (machine) {
        requireOpen();
        return machine.read(process, ORIGIN, openedAs, inode.contents, target, position);
      }
    }

    @Override
    public void write(ByteBuffer source, long position) throws IOException {
      synchronized (machine) {
        requireWritable();
        machine.write(
            process,
            ORIGIN,
            openedAs,
            source,
            position,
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
        io(metadata ? "force with metadata" : "force");
        inode.sync(metadata);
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
        if (opens > 0 && machine.isAlive(process)) {
          inode.opens--;
        }
        if (opens > 0 && --opens == 0) {
          files.remove(inode);
        }
      }
    }

    private void io(String what) throws IOException {
      requireOpen();
      machine.io(process, ORIGIN, what, openedAs);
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
