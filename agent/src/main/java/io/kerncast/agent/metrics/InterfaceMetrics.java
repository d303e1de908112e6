package io.kerncast.agent.metrics;

import io.kerncast.crds.InterfaceReport;
import io.kerncast.linux.RouteNetlink;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** Registers two series for each served interface, and removes them when it is no longer served. */
final class InterfaceMetrics {
  /** One dump of the devices serves a whole scrape. */
  private static final long CACHE_NANOS = 20_000_000;

  private final MeterRegistry registry;
  private final Map<InterfaceReport, List<Meter>> meters = new HashMap<>();
  private final Map<String, Long> transmitDrops = new HashMap<>();
  private long readNanos;

  InterfaceMetrics(MeterRegistry registry) {
    this.registry = registry;
  }

  void setInterfaces(List<InterfaceReport> interfaces) {
    for (InterfaceReport shown : List.copyOf(meters.keySet())) {
      if (!interfaces.contains(shown)) {
        meters.getOrDefault(shown, List.of()).forEach(registry::remove);
        meters.remove(shown);
      }
    }
    interfaces.forEach(each -> meters.computeIfAbsent(each, this::register));
  }

  private List<Meter> register(InterfaceReport report) {
    return List.of(
        Gauge.builder("kerncast.interface.hook", () -> 1)
            .tags("interface", report.name(), "hook", report.hook().name().toLowerCase(Locale.ROOT))
            .description("1 for the earliest hook of each interface")
            .register(registry),
        // A program is not told how a plain redirect ends; only the device counts that.
        FunctionCounter.builder(
                "kerncast.interface.transmit.drops",
                this,
                self -> self.transmitDrops(report.name()))
            .tag("interface", report.name())
            .description("Frames that an interface failed to send, the broker's and others'")
            .register(registry));
  }

  private synchronized double transmitDrops(String name) {
    if (System.nanoTime() - readNanos > CACHE_NANOS) {
      transmitDrops.clear();
      try (RouteNetlink netlink = new RouteNetlink()) {
        netlink
            .devices()
            .forEach(device -> transmitDrops.put(device.name(), device.transmitDrops()));
      }
      readNanos = System.nanoTime();
    }
    return transmitDrops.getOrDefault(name, 0L).doubleValue();
  }
}
