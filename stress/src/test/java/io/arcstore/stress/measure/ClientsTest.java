package io.arcstore.stress.measure;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.arcstore.Statistics;
import io.arcstore.Statistics.Source;
import io.arcstore.stress.check.Findings;
import io.arcstore.stress.check.Flaw;
import io.arcstore.stress.workload.DataShape;
import io.arcstore.stress.workload.Kind;
import io.arcstore.stress.workload.Workload.Client;
import io.arcstore.stress.workload.Workload.Session;
import io.arcstore.stress.workload.WorkloadOptions;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;
import org.junit.jupiter.api.Test;

class ClientsTest {
  private final Findings findings = new Findings();
  private final AtomicInteger calls = new AtomicInteger();

  @Test
  void underARateAStallIsChargedToEveryOperationThatItHeldUp() throws Exception {
    Client stallsOnce =
        stopwatch -> {
          stopwatch.start();
          long until =
              System.nanoTime() + MILLISECONDS.toNanos(calls.getAndIncrement() == 0 ? 200 : 0);
          while (System.nanoTime() < until) {
            LockSupport.parkNanos(until - System.nanoTime());
          }
          stopwatch.stop(false);
        };
    // All are due within the first half of the stall, so each waits for its second half at least.
    Histogram latency = run(stallsOnce, 1000, 100).get(Served.RAM);
    assertThat(latency.getTotalCount()).isEqualTo(100);
    assertThat(latency.getMinValue()).isGreaterThan(MILLISECONDS.toNanos(99));
  }

  @Test
  void aReadCountsForTheSlowestTierThatItNeeded() throws Exception {
    List<List<Source>> misses =
        List.of(
            List.of(Source.ORIGIN, Source.L2ARC),
            List.of(),
            List.of(Source.L2ARC),
            List.of(Source.L2ARC, Source.ORIGIN));
    Client client =
        stopwatch -> {
          stopwatch.start();
          misses.get(calls.getAndIncrement()).forEach(Clients::noteMiss);
          stopwatch.stop(false);
        };
    assertThat(run(client, 0, 4).values())
        .extracting(Histogram::getTotalCount)
        .containsExactly(1L, 1L, 2L, 0L);
  }

  @Test
  void anExceptionInAClientIsAFinding() throws Exception {
    run(
        stopwatch -> {
          throw new IOException("planted");
        },
        0,
        10);
    assertThat(findings.count(Flaw.ERROR)).isOne();
    assertThat(findings.examples().get(0).detail()).contains("planted");
  }

  @Test
  void aLongRecordingKeepsFewSamplesEvenlySpaced() {
    Statistics zeros =
        (Statistics)
            Proxy.newProxyInstance(
                getClass().getClassLoader(),
                new Class<?>[] {Statistics.class},
                (proxy, method, arguments) -> 0L);
    Recording recording = new Recording(zeros);
    for (int second = 1; second <= 1000; second++) {
      recording.add(second, Map.of(), zeros);
    }
    List<Sample> samples = recording.samples();
    assertThat(samples).hasSize(126);
    assertThat(samples).allMatch(sample -> sample.seconds() == 8 * samples.indexOf(sample));
  }

  private Map<Served, Histogram> run(Client client, double rate, long operations)
      throws IOException {
    Session session =
        new Session() {
          @Override
          public Client client(long seed) {
            return client;
          }

          @Override
          public void close() {}
        };
    WorkloadOptions work =
        new WorkloadOptions(Kind.ZIPF, 4 << 20, DataShape.DEFAULT, 512, 512, 0, 0, 0, 1, rate, 1);
    Map<Served, Histogram> latencies = Clients.newHistograms();
    try (Clients clients = new Clients(session, work, 1, operations, findings)) {
      assertThat(clients.await(Clients.TIMEOUT_NANOS)).isTrue();
      clients.takeInterval(latencies);
    }
    return latencies;
  }
}
