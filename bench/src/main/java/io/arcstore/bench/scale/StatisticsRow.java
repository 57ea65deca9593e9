package io.arcstore.bench.scale;

import static io.arcstore.bench.kit.Figure.Goal.atMost;
import static java.nio.file.StandardOpenOption.READ;

import io.arcstore.Pool;
import io.arcstore.PoolFile;
import io.arcstore.bench.kit.BenchData;
import io.arcstore.bench.kit.Figure;
import io.arcstore.bench.kit.Race;
import io.arcstore.bench.kit.Race.Lane;
import io.arcstore.bench.kit.Run;
import io.arcstore.bench.memory.FullDevice;
import java.io.IOException;

/**
 * The time of {@code statistics()} with 655,360 blocks in RAM and as many in the L2ARC, beside a
 * pool with a tenth of both.
 */
public final class StatisticsRow {
  private static final int FEW_BLOCKS = 65_536;
  private static final int BLOCK = 512;

  private StatisticsRow() {}

  public static void run(Run run) throws Exception {
    int blocks = run.effort().scaled(FEW_BLOCKS);
    try (Pool many = filled(run, 10 * blocks);
        Pool few = filled(run, blocks)) {
      double[] rates = Race.rates(run.effort(), calls(many), calls(few));
      String work = "statistics(), 10x the blocks";
      run.report(
          new Figure(work, "us", 1e6 / rates[0], "a tenth of them", 1e6 / rates[1], atMost(2)));
    }
  }

  private static Lane calls(Pool pool) {
    return Lane.of(() -> Run.require(pool.statistics().get("l2_size") > 0, "the L2ARC is empty"));
  }

  private static Pool filled(Run run, int blocks) throws IOException, InterruptedException {
    FullDevice device =
        FullDevice.fill(
            run.newFolder("origin" + blocks), run.folder().resolve("l2arc" + blocks), blocks);
    Pool pool = device.pool(16 + (device.bytes() >> 19)).open();
    try (PoolFile file = pool.open(FullDevice.FILE, READ)) {
      BenchData.readAll(file);
    }
    device.addTo(pool);
    Run.require(pool.statistics().get("data_size") >= (long) blocks * BLOCK, "the ARC is not full");
    return pool;
  }
}
