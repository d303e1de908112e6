package io.kerncast.agent.metrics;

import io.kerncast.bpf.linux.Device;
import io.kerncast.bpf.linux.RouteNetlink;
import io.kerncast.bpf.plane.KernelCounters.Totals;
import io.kerncast.crds.Hook;
import io.kerncast.crds.InterfaceReport;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.MultiGauge;
import io.micrometer.core.instrument.Tags;
import java.util.List;
import java.util.Locale;
import java.util.function.Supplier;
import java.util.function.ToIntFunction;

/** Exports the counters and gauges. Counters are read when scraped, so they are never behind. */
public final class AgentMetrics {
  private final MeterRegistry registry;
  private final MultiGauge hooks;
  private volatile Gauges gauges = Gauges.NONE;

  public AgentMetrics(MeterRegistry registry, Counts counts, Supplier<Totals> kernel) {
    this.registry = registry;
    for (Count count : Count.values()) {
      FunctionCounter.builder(
              count.family.metric,
              this,
              _ -> (double) (counts.get(count) + count.inKernel.applyAsLong(kernel.get())))
          .tag(count.family.label, count.value)
          .description(count.family.help)
          .register(registry);
    }
    gauge("kerncast.topics", "Topics on this node", Gauges::topics);
    gauge(
        "kerncast.subscriptions",
        "Subscriptions on this node, peers' included",
        Gauges::subscriptions);
    gauge("kerncast.peers", "Other nodes of the broker", Gauges::peers);
    gauge("kerncast.peers.heard", "Peers heard from in the last seconds", Gauges::peersHeard);
    hooks =
        MultiGauge.builder("kerncast.interface.hook")
            .description("1 for the earliest hook of each interface")
            .register(registry);
  }

  private void gauge(String name, String help, ToIntFunction<Gauges> value) {
    Gauge.builder(name, () -> value.applyAsInt(gauges)).description(help).register(registry);
  }

  public void update(Gauges next) {
    if (!next.interfaces().equals(gauges.interfaces())) {
      showInterfaces(next.interfaces());
    }
    gauges = next;
  }

  private void showInterfaces(List<InterfaceReport> interfaces) {
    hooks.register(
        interfaces.stream()
            .map(
                each ->
                    Tags.of(
                        "interface",
                        each.name(),
                        "hook",
                        each.hook().name().toLowerCase(Locale.ROOT)))
            .map(tags -> MultiGauge.Row.of(tags, 1))
            .toList());
    // A program is not told when a driver's XDP ring is full; only the device counts that.
    for (InterfaceReport each : interfaces) {
      if (each.hook() == Hook.XDP) {
        FunctionCounter.builder(
                "kerncast.interface.transmit.drops", this, _ -> (double) transmitDrops(each.name()))
            .tag("interface", each.name())
            .description("Frames that an XDP interface failed to send, the broker's and others'")
            .register(registry);
      }
    }
  }

  private static long transmitDrops(String name) {
    try (RouteNetlink netlink = new RouteNetlink()) {
      return netlink.devices().stream()
          .filter(device -> device.name().equals(name))
          .mapToLong(Device::transmitDrops)
          .sum();
    }
  }
}
