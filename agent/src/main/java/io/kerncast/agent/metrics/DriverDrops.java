package io.kerncast.agent.metrics;

import io.kerncast.crds.Hook;
import io.kerncast.crds.InterfaceReport;
import io.kerncast.linux.Ethtool;
import io.kerncast.linux.SystemException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import org.jboss.logging.Logger;

/**
 * Counts the XDP frames that drivers fail to send, which a BPF program cannot see. Each driver has
 * its own names for these statistics. They are read on a separate thread, because a NIC may take
 * milliseconds to answer.
 */
final class DriverDrops {
  private static final Logger LOG = Logger.getLogger(DriverDrops.class);

  /** Either a driver's totals or its queues' counters, never both. */
  private static final Map<String, Pattern> FAILURES =
      Map.of(
          "veth", Pattern.compile("rx_queue_\\d+_xdp_tx_errors|tx_queue_\\d+_xdp_xmit_errors"),
          "virtio_net", Pattern.compile("tx(_queue_)?\\d+_xdp_tx_drops"),
          "mlx5_core", Pattern.compile("(tx_xdp|rx_xdp_tx)_(full|err)"));

  private static final int TIMEOUT_MILLIS = 500;

  private final AgentCounters counters;
  private final ScheduledExecutorService thread =
      Executors.newSingleThreadScheduledExecutor(
          Thread.ofPlatform().name("drivers").daemon().factory());
  private final Map<String, Long> seen = new HashMap<>();
  private volatile List<String> devices = List.of();

  DriverDrops(AgentCounters counters) {
    this.counters = counters;
    var _ = thread.scheduleWithFixedDelay(this::poll, 1, 1, TimeUnit.SECONDS);
  }

  /** Sets the devices to poll. Drops from before a device's first poll are not counted. */
  void setInterfaces(List<InterfaceReport> interfaces) {
    devices =
        interfaces.stream().filter(i -> i.hook() == Hook.XDP).map(InterfaceReport::name).toList();
    thread.execute(this::poll);
  }

  /** Reads the drivers now, so that a scrape is up to date. A slow driver is not waited for. */
  void refresh() {
    CompletableFuture.runAsync(this::poll, thread)
        .completeOnTimeout(null, TIMEOUT_MILLIS, TimeUnit.MILLISECONDS)
        .join();
  }

  private void poll() {
    List<String> now = devices;
    seen.keySet().retainAll(now);
    if (now.isEmpty()) {
      return;
    }
    try (Ethtool ethtool = new Ethtool()) {
      for (String device : now) {
        ethtool
            .driver(device)
            .filter(FAILURES::containsKey)
            .flatMap(driver -> failures(driver, ethtool.statistics(device)))
            .ifPresent(total -> addNewDrops(device, total));
      }
    } catch (SystemException e) {
      LOG.warnf("Cannot read the drivers' counters: %s", e.getMessage());
    }
  }

  private void addNewDrops(String device, long total) {
    Long before = seen.put(device, total);
    counters.add(AgentCounter.XDP_DRIVER, before == null ? 0 : Math.max(0, total - before));
  }

  /** Empty if the driver has none of the counters that are known. */
  static Optional<Long> failures(String driver, Map<String, Long> statistics) {
    Pattern names = FAILURES.get(driver);
    return statistics.entrySet().stream()
        .filter(counter -> names != null && names.matcher(counter.getKey()).matches())
        .map(Map.Entry::getValue)
        .reduce(Long::sum);
  }
}
