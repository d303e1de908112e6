package io.kerncast.bench.psmark;

import io.kerncast.bench.measure.ClientBenchmarks;
import io.kerncast.bench.measure.ClientGroup;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.systems.ClientPlan;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.Gatherers;

/**
 * One repeat of an IoT workload. Each node runs all of the workload's devices, and one subscriber
 * to the messages of all nodes.
 */
final class PsmarkScenario implements ClientBenchmarks.Procedure {
  /** A device with larger messages has a thread to itself, since sending one takes a while. */
  private static final int MAX_SHARED_THREAD_BYTES = 16 << 10;

  private static final int DEVICES_PER_THREAD = 1000;

  private final List<DeviceType> types;
  private final int nodes;
  private final Duration length;
  private int repeat;

  PsmarkScenario(List<DeviceType> types, int nodes, Duration length) {
    this.types = types;
    this.nodes = nodes;
    this.length = length;
  }

  static ClientPlan plan(List<DeviceType> types, int nodes, ClientPlan.Qos qos) {
    return new ClientPlan(
        qos,
        nodes * types.stream().mapToInt(DeviceType::count).sum(),
        nodes,
        types.stream().mapToInt(DeviceType::largestBytes).max().orElseThrow());
  }

  @Override
  public Sample run(ClientGroup clients) throws IOException {
    for (int node = 0; node < nodes; node++) {
      clients.addCountingSubscriber(node, "#");
    }
    try (ExecutorService threads = Executors.newCachedThreadPool()) {
      SplittableRandom seeds = new SplittableRandom(repeat++);
      List<List<SimulatedDevice>> threadGroups = new ArrayList<>();
      for (int node = 0; node < nodes; node++) {
        threadGroups.addAll(connect(clients, threads, node, seeds));
      }
      clients.awaitConnectivity(
          threadGroups.stream().flatMap(List::stream).map(SimulatedDevice::sender).toList());
      List<DeviceScheduler> schedulers = threadGroups.stream().map(DeviceScheduler::new).toList();
      return clients
          .runTrial(
              length,
              ClientGroup.LOSS_TIMEOUT,
              (trial, start) ->
                  CompletableFuture.allOf(
                          schedulers.stream()
                              .map(
                                  scheduler ->
                                      CompletableFuture.runAsync(
                                          () -> scheduler.run(trial, start, length), threads))
                              .toArray(CompletableFuture<?>[]::new))
                      .join())
          .sample();
    }
  }

  private List<List<SimulatedDevice>> connect(
      ClientGroup clients, Executor threads, int node, SplittableRandom seeds) {
    List<List<SimulatedDevice>> threadGroups = new ArrayList<>();
    List<SimulatedDevice> small = new ArrayList<>();
    int number = 0;
    for (DeviceType type : types) {
      for (int i = 0; i < type.count(); i++) {
        SimulatedDevice device =
            new SimulatedDevice(clients, threads, node, node + "/" + number++, type, seeds.split());
        if (device.largestBytes > MAX_SHARED_THREAD_BYTES) {
          threadGroups.add(List.of(device));
        } else {
          small.add(device);
        }
      }
    }
    threadGroups.addAll(small.stream().gather(Gatherers.windowFixed(DEVICES_PER_THREAD)).toList());
    return threadGroups;
  }
}
