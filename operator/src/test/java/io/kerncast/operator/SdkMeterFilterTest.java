package io.kerncast.operator;

import static org.assertj.core.api.Assertions.assertThat;

import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import io.micrometer.core.instrument.distribution.HistogramSnapshot;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class SdkMeterFilterTest {
  private final MeterRegistry registry = new SimpleMeterRegistry();

  @BeforeEach
  void addFilter() {
    registry.config().meterFilter(new SdkMeterFilter());
  }

  @Test
  void retriesShareOneSeries() {
    String name = "operator.sdk.reconciliations.started";
    for (int retry = 0; retry < 100; retry++) {
      registry.counter(name, "reconciliations.retries.number", "" + retry).increment();
    }
    assertThat(registry.getMeters()).hasSize(1);
    assertThat(registry.get(name).counter().count()).isEqualTo(100);
  }

  @Test
  void onlyTheSdksTimersAreCutToFiveBuckets() {
    HistogramSnapshot sdk = histogramOf("operator.sdk.controllers.execution.reconcile");
    assertThat(sdk.percentileValues()).isEmpty();
    assertThat(sdk.histogramCounts())
        .extracting(count -> count.bucket(TimeUnit.SECONDS))
        .containsExactly(0.001, 0.01, 0.1, 1.0, 10.0);
    assertThat(histogramOf("http.server.requests").percentileValues()).hasSize(1);
  }

  private HistogramSnapshot histogramOf(String timer) {
    return Timer.builder(timer)
        .publishPercentiles(0.5)
        .publishPercentileHistogram()
        .register(registry)
        .takeSnapshot();
  }
}
