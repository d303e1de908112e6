package io.kerncast.edge.metrics;

import static java.util.Objects.requireNonNull;

import io.kerncast.edge.limits.MemoryPool;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.binder.jvm.JvmMemoryMetrics;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Supplier;

/** The edge's Prometheus metrics. Gauges read the event loop's state, so scrape on the loop. */
@SuppressWarnings("deprecation") // The registry that Quarkus gives the agent and the operator.
public final class EdgeMetrics {
  static final String CONTENT_TYPE = "application/openmetrics-text; version=1.0.0; charset=utf-8";

  private static final String PREFIX = "kerncast.edge.";

  private final io.micrometer.prometheus.PrometheusMeterRegistry registry =
      new io.micrometer.prometheus.PrometheusMeterRegistry(_ -> null);
  private final Map<EdgeDropReason, Counter> drops = byReason("drops", EdgeDropReason.class);
  private final Map<CloseReason, Counter> closes = byReason("closes", CloseReason.class);
  private final Counter fromMqtt = registry.counter(PREFIX + "received", "from", "mqtt");
  private final Counter fromEdge = registry.counter(PREFIX + "received", "from", "edge");
  private final Counter fromUdp = registry.counter(PREFIX + "received", "from", "udp");
  private final Counter sessionsMoved = registry.counter(PREFIX + "sessions.moved");
  private final Counter multiplexed = registry.counter(PREFIX + "multiplexed");
  private final Counter deliveries = registry.counter(PREFIX + "deliveries");

  public EdgeMetrics() {
    new JvmMemoryMetrics().bindTo(registry);
  }

  private <E extends Enum<E>> Map<E, Counter> byReason(String name, Class<E> reasons) {
    Map<E, Counter> counters = new EnumMap<>(reasons);
    for (E reason : reasons.getEnumConstants()) {
      counters.put(reason, registry.counter(PREFIX + name, "reason", label(reason)));
    }
    return counters;
  }

  public static String label(Enum<?> reason) {
    return reason.name().toLowerCase(Locale.ROOT);
  }

  public void drop(EdgeDropReason reason) {
    drop(reason, 1);
  }

  public void drop(EdgeDropReason reason, long count) {
    requireNonNull(drops.get(reason)).increment((double) count);
  }

  public void close(CloseReason reason) {
    requireNonNull(closes.get(reason)).increment();
  }

  public void receivedFromMqtt() {
    fromMqtt.increment();
  }

  public void receivedFromEdge() {
    fromEdge.increment();
  }

  public void receivedFromUdp() {
    fromUdp.increment();
  }

  public void sessionMovedHere() {
    sessionsMoved.increment();
  }

  public void multiplexed() {
    multiplexed.increment();
  }

  public void delivered() {
    deliveries.increment();
  }

  public void gauge(String name, Supplier<Number> value, String... labels) {
    Gauge.builder(PREFIX + name, value).tags(labels).register(registry);
  }

  /** The registry holds {@code drops} only weakly. */
  public void watch(SocketDrops drops) {
    FunctionCounter.builder(PREFIX + "socket.drops", drops, each -> (double) each.total())
        .register(registry);
  }

  /** Registers gauges for the pool's use and limit, and returns the pool. */
  public MemoryPool watch(String pool, MemoryPool memory) {
    gauge("memory.bytes", memory::used, "pool", pool);
    gauge("memory.limit.bytes", memory::limit, "pool", pool);
    return memory;
  }

  public String scrape() {
    return registry.scrape(CONTENT_TYPE);
  }
}
