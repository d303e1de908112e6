package io.kerncast.bench.report;

import java.math.BigDecimal;
import java.math.MathContext;
import java.util.Arrays;
import java.util.Locale;

/** Everything that a suite can report. JSON has these names in lower case. */
public enum Metric {
  NS_PER_DELIVERY("NS/DELIVERY", "CPU per delivery, ns"),
  NS_WITH_PUBLISHER("WITH SEND", "CPU per delivery with the publisher's send, ns"),
  MACHINE_NS_PER_DELIVERY("ALL NS/DELIVERY", "The whole machine's CPU per delivery, ns"),
  PUBLISHES_PER_SECOND("PUBLISHES/S", "Publishes a second"),
  DELIVERIES_PER_SECOND("DELIVERIES/S", "Deliveries a second"),
  MEGABYTES_PER_SECOND("MB/S", "Megabytes delivered a second"),
  SUBSCRIBES_PER_SECOND("SUBSCRIBES/S", "New subscriptions acknowledged a second"),
  MEAN_US("MEAN US", "Mean latency, µs"),
  P50_US("P50 US", "Median latency, µs"),
  P90_US("P90 US", "90th percentile of latency, µs"),
  P95_US("P95 US", "95th percentile of latency, µs"),
  P99_US("P99 US", "99th percentile of latency, µs"),
  MAX_US("MAX US", "Highest latency, µs"),
  VARIATION_US("VARIATION US", "Delay variation, µs"),
  JITTER_US("JITTER US", "Jitter, µs"),
  CPU_PERCENT("CPU %", "The whole machine's CPU, in percent of one core"),
  BROKER_MB("BROKER MB", "The broker's memory, MB"),
  CLIENTS_MB("CLIENTS MB", "The clients' memory, MB"),
  PUBLISHED("PUBLISHED", "Messages published"),
  DELIVERED("DELIVERED", "Messages that subscribers got"),
  NOT_ARRIVED("NOT ARRIVED", "Publishes that the link dropped before the broker"),
  LOST("LOST", "Deliveries that were owed and did not come"),
  UNSENT("UNSENT", "Messages that were due, and that the publisher fell too far behind to send"),
  LOST_PERCENT("LOST %", "Deliveries lost, in percent of those owed"),
  COUNTED("COUNTED", "Lost deliveries that the agent's counters account for"),
  REORDERED("REORDERED", "Deliveries that came after a later message to the same subscriber"),
  UNANSWERED("UNANSWERED", "SUBSCRIBEs that got no SUBACK"),
  EVEN_PERCENT("EVEN %", "What the worst-served subscriber got, in percent of the best-served"),
  ON_PATH_PERCENT(
      "ON PATH %", "Copies that the agent's counters give to the row's path, in percent"),
  QUEUED_PERCENT("QUEUED %", "Copies that waited in the agent's overflow queue, in percent");

  final String heading;
  final String description;

  Metric(String heading, String description) {
    this.heading = heading;
    this.description = description;
  }

  String id() {
    return name().toLowerCase(Locale.ROOT);
  }

  boolean moreIsBetter() {
    return name().endsWith("_PER_SECOND") || this == EVEN_PERCENT;
  }

  /**
   * Combines the repeats into one value. That is the median, except where a median would hide a
   * loss or an outlier.
   */
  double aggregate(double[] sorted) {
    return switch (this) {
      case PUBLISHED, DELIVERED, NOT_ARRIVED, LOST, UNSENT, COUNTED, REORDERED, UNANSWERED ->
          Arrays.stream(sorted).sum();
      case LOST_PERCENT -> Arrays.stream(sorted).sum() / sorted.length;
      case MAX_US, QUEUED_PERCENT -> sorted[sorted.length - 1];
      case ON_PATH_PERCENT, EVEN_PERCENT -> sorted[0];
      default -> (sorted[(sorted.length - 1) / 2] + sorted[sorted.length / 2]) / 2;
    };
  }

  /** Never rounds a share up to 100, or a loss down to 0. */
  String format(double value) {
    boolean share = this == ON_PATH_PERCENT || this == EVEN_PERCENT;
    return number(share ? Math.floor(value * 10) / 10 : value);
  }

  static String number(double value) {
    return Math.abs(value) >= 100
        ? Long.toString(Math.round(value))
        : new BigDecimal(value, new MathContext(3)).stripTrailingZeros().toPlainString();
  }
}
