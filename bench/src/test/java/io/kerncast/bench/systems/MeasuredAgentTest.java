package io.kerncast.bench.systems;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.lab.Counters;
import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MeasuredAgentTest {
  @ParameterizedTest
  @CsvSource({"xdp, 90", "tc, 60", "socket, 10"})
  void queuedCopiesBelongToTheKernelPaths(String path, double onPath) {
    Counters counted =
        new Counters(
            Map.of(
                "kerncast_copies_total{path=\"xdp\"}", 30L,
                "kerncast_copies_total{path=\"queue\"}", 60L,
                "kerncast_copies_total{path=\"socket\"}", 10L));
    Sample sample = new Sample();
    MeasuredAgent.recordPathShares(sample, path, counted);
    assertThat(sample)
        .extracting("values")
        .isEqualTo(Map.of(Metric.ON_PATH_PERCENT, onPath, Metric.QUEUED_PERCENT, 60.0));
  }
}
