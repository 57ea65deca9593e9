package io.arcstore.ignite;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ClusterTest {
  private static final int NODES = 3;

  private final List<NodeProcess> started = new ArrayList<>();
  private final List<Integer> ports = new ArrayList<>();

  @TempDir Path folder;

  @AfterEach
  void killNodes() throws InterruptedException {
    for (NodeProcess node : started) {
      node.kill();
    }
  }

  @Test
  void outlivesAKilledNodeAndServesFromEveryL2arc() throws Exception {
    findFreePorts();
    NodeProcess first = start(0);
    NodeProcess second = start(1);
    NodeProcess doomed = start(2);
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

    NodeProcess reborn = start(2);
    reborn.await("servers", NODES);
    long copies = 0;
    for (NodeProcess node : List.of(reborn, first, second)) {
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

  private NodeProcess start(int index) throws IOException {
    List<String> addresses = new ArrayList<>();
    addresses.add(ports.get(index).toString());
    addresses.add(ports.get(NODES + index).toString());
    ports.subList(0, NODES).forEach(port -> addresses.add("127.0.0.1:" + port));
    var node = new NodeProcess(folder.resolve("node" + index), addresses);
    started.add(node);
    return node;
  }

  /** Holds each port until all are found, so that they differ. */
  private void findFreePorts() throws IOException {
    try (var socket = new ServerSocket(0, 1, InetAddress.getByName("127.0.0.1"))) {
      ports.add(socket.getLocalPort());
      if (ports.size() < 2 * NODES) {
        findFreePorts();
      }
    }
  }
}
