package io.kerncast.agent.metrics;

import io.kerncast.bpf.datapath.KernelCounters.Totals;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import java.util.function.ToLongFunction;

/** Exports the counters and gauges. Counters are read when scraped, so they are never behind. */
public final class AgentMetrics {
  private final MeterRegistry registry;
  private final InterfaceMetrics interfaces;

  private volatile Gauges gauges = Gauges.NONE;

  public AgentMetrics(
      MeterRegistry registry,
      AgentCounters counters,
      Supplier<Totals> kernel,
      LongSupplier queuedBytes) {
    this.registry = registry;

    for (AgentCounter counter : AgentCounter.values()) {
      FunctionCounter.builder(
              counter.family.metric, this, _ -> (double) counters.total(counter, kernel.get()))
          .tag(counter.family.label, counter.value)
          .description(counter.family.help)
          .register(registry);
    }
    gauge("kerncast.topics", "Topics and filters on this node", Gauges::topics);
    gauge("kerncast.topics.learned", "Names known from publishes alone", Gauges::learnedTopics);
    gauge(
        "kerncast.subscriptions",
        "Subscriptions on this node, peers' included",
        Gauges::subscriptions);
    gauge("kerncast.peers", "Other nodes of the broker", Gauges::peers);
    gauge("kerncast.peers.heard", "Peers heard from in the last seconds", Gauges::livePeers);
    gauge("kerncast.shared.memory.readers", "Clients that read a shared ring", Gauges::ringReaders);
    gauge(
        "kerncast.shared.memory.bytes",
        "Memory in shared rings and their doorbells",
        Gauges::ringBytes);
    FunctionCounter.builder(
            "kerncast.node.backlog.drops", this, _ -> (double) SoftnetBacklog.drops())
        .description(
            "Packets that met a full CPU backlog on this machine, the broker's and others'")
        .register(registry);
    Gauge.builder("kerncast.queue.bytes", queuedBytes::getAsLong)
        .description("What waits in the overflow queue")
        .register(registry);
    interfaces = new InterfaceMetrics(registry);
  }

  private void gauge(String name, String help, ToLongFunction<Gauges> value) {
    Gauge.builder(name, () -> value.applyAsLong(gauges)).description(help).register(registry);
  }

  public void update(Gauges next) {
    if (!next.interfaces().equals(gauges.interfaces())) {
      interfaces.setInterfaces(next.interfaces());
    }
    gauges = next;
  }
}
