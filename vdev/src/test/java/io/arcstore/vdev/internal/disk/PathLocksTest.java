package io.arcstore.vdev.internal.disk;

import static io.arcstore.vdev.internal.Threads.runUntilParked;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(120)
class PathLocksTest {
  private final PathLocks locks = new PathLocks();

  private Future<PathLocks.Held> ask(String name) {
    return runUntilParked(() -> locks.acquire(Path.of(name)));
  }

  @Test
  void onlyTheSameNameAndItsDirectoriesWaitAndInOrderOfArrival() throws Exception {
    PathLocks.Held deleting = locks.acquire(Path.of("/d/huge"));
    Future<PathLocks.Held> sibling = ask("/d/huge2");
    assertThat(sibling).isDone();
    sibling.get().close();
    Future<PathLocks.Held> directory = ask("/d");
    Future<PathLocks.Held> later = ask("/d/other");
    assertThat(directory).isNotDone();
    deleting.close();
    PathLocks.Held moving = directory.get();
    assertThat(later).isNotDone();
    moving.close();
    later.get().close();
    locks.close();
    assertThatThrownBy(() -> locks.acquire(Path.of("/d")))
        .isInstanceOf(ClosedChannelException.class);
  }
}
