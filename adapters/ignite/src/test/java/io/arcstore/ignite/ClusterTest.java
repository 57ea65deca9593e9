package io.arcstore.ignite;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ClusterTest {
  private static final int NODES = 3;

  private final List<NodeProcess> started = new ArrayList<>();

  @TempDir Path folder;

  @AfterEach
  void killNodes() throws InterruptedException {
    for (NodeProcess node : started) {
      node.kill();
    }
  }

  @Test
  void outlivesAKilledNodeAndServesFromEveryL2arc() throws Exception {
    NodeProcess first = start(0);
    String coordinator = Node.LOOPBACK + ":" + first.ask("port");
    NodeProcess second = start(1, coordinator);
    NodeProcess doomed = start(2, coordinator);
    first.await("servers", NODES);
    assertThat(first.ask("activate")).isEqualTo(NODES);
    assertThat(first.ask("write 0")).isEqualTo(Node.ENTRIES);
    for (NodeProcess node : started) {
      node.ask("checkpoint");
      assertThat(node.ask("read-own 0") * Node.VALUE_BYTES).isGreaterThan(Node.PAGE_MEMORY);
    }

    doomed.kill();
    first.await("servers", NODES - 1);
    assertThat(first.ask("read 0")).isEqualTo(Node.ENTRIES);
    // The dead node's L2ARC now holds old values, which it must never serve.
    assertThat(first.ask("write 1")).isEqualTo(Node.ENTRIES / 10);

    NodeProcess reborn = start(2, coordinator);
    reborn.await("servers", NODES);
    long copies = 0;
    for (NodeProcess node : List.of(reborn, first, second)) {
      node.await("rebalancing", 0);
      long before = node.ask("statistic l2_hits");
      copies += node.ask("read-own 1");
      assertThat(node.ask("statistic l2_hits")).isGreaterThan(before);
      assertThat(node.ask("statistic l2_cksum_bad")).isZero();
    }
    assertThat(copies).isEqualTo(2L * Node.ENTRIES);
    assertThat(reborn.ask("statistic l2_rebuild_bufs")).isPositive();
    assertThat(reborn.ask("read 1")).isEqualTo(Node.ENTRIES);
    assertThat(reborn.stop()).isZero();
  }

  private NodeProcess start(int index, String... peers) throws IOException {
    var node = new NodeProcess(folder.resolve("node" + index), List.of(peers));
    started.add(node);
    return node;
  }
}
