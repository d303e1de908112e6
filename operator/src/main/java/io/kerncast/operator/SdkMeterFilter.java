package io.kerncast.operator;

import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.config.MeterFilter;
import io.micrometer.core.instrument.distribution.DistributionStatisticConfig;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.stream.LongStream;

/** Bounds the number of series in the Java Operator SDK's metrics. */
@Singleton
final class SdkMeterFilter implements MeterFilter {
  private static final String PREFIX = "operator.sdk.";

  // Retries never end, so a label with their number would add a series for each one.
  private static final MeterFilter WITHOUT_RETRY_LABELS =
      MeterFilter.ignoreTags("reconciliations.retries.number", "reconciliations.retries.last");

  // The SDK asks for percentiles and about 70 buckets for each controller.
  private static final DistributionStatisticConfig FEW_BUCKETS =
      DistributionStatisticConfig.builder()
          .percentiles()
          .percentilesHistogram(false)
          .serviceLevelObjectives(
              LongStream.of(1, 10, 100, 1_000, 10_000)
                  .mapToDouble(millis -> (double) Duration.ofMillis(millis).toNanos())
                  .toArray())
          .build();

  @Override
  public Meter.Id map(Meter.Id id) {
    return id.getName().startsWith(PREFIX) ? WITHOUT_RETRY_LABELS.map(id) : id;
  }

  @Override
  public DistributionStatisticConfig configure(Meter.Id id, DistributionStatisticConfig config) {
    return id.getName().startsWith(PREFIX) ? FEW_BUCKETS.merge(config) : config;
  }
}
