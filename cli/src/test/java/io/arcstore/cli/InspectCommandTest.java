package io.arcstore.cli;

import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.Pool;
import io.arcstore.l2arc.internal.format.L2Layout;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class InspectCommandTest {
  @TempDir Path folder;

  @Test
  void describesACacheDeviceAndFindsAFlippedBlock() throws IOException {
    Path origin = Files.createDirectory(folder.resolve("origin"));
    Path device = folder.resolve("l2arc");
    byte[] bytes = new byte[1 << 20];
    new Random(1).nextBytes(bytes);
    Files.write(origin.resolve("a"), bytes);
    try (Pool pool = Pool.builder(origin).arcMax("4M").cacheDevice(device, "4M").open()) {
      pool.open("a").warm(0, bytes.length);
    }
    CommandRun intact = CommandRun.of("inspect", device.toString(), "--verify");
    assertThat(intact.status()).isZero();
    assertThat(intact.out())
        .containsPattern("version +2\\R")
        .containsPattern("\\Rblocks +64\\R")
        .containsPattern("fill_percent +26\\R");

    try (FileChannel channel = FileChannel.open(device, WRITE)) {
      channel.write(ByteBuffer.allocate(8), new L2Layout(4 << 20).offsetOf(20_000));
    }
    assertThat(CommandRun.of("inspect", device.toString()).status()).isZero();
    CommandRun damaged = CommandRun.of("inspect", device.toString(), "--verify", "--json");
    assertThat(damaged.status()).isOne();
    assertThat(damaged.out()).contains("\"bad_blocks\": 1");
  }

  @Test
  void describesATierDevice() throws IOException {
    Path origin = Files.createDirectory(folder.resolve("origin"));
    Path device = folder.resolve("tier");
    Pool.builder(origin)
        .arcMax("4M")
        .set("tier_device", device)
        .set("tier_size", "16M")
        .open()
        .close();
    CommandRun run = CommandRun.of("inspect", device.toString(), "--verify");
    assertThat(run.status()).isZero();
    assertThat(run.out()).contains("tier", "dirty");
  }

  @Test
  void anythingElseIsWrongInput() throws IOException {
    Path other = Files.writeString(folder.resolve("other"), "not ours");
    for (Path path : new Path[] {other, folder, folder.resolve("missing")}) {
      CommandRun run = CommandRun.of("inspect", path.toString());
      assertThat(run.status()).isEqualTo(2);
      assertThat(run.err()).contains(path.toString());
    }
  }
}
