package io.kerncast.bench.psmark;

import io.kerncast.bench.measure.Entrants;
import io.kerncast.bench.measure.Session;
import io.kerncast.bench.peers.Plan;
import io.kerncast.bench.report.Sample;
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

/** Each node runs all of a workload's devices, and one subscriber to every node's. */
final class Scenario implements Entrants.Trial {
  /** A device with larger messages has a thread to itself, since sending one takes a while. */
  private static final int SHARED_LANE_BYTES = 16 << 10;

  private static final int DEVICES_IN_A_LANE = 1000;

  private final List<DeviceType> types;
  private final int nodes;
  private final Duration length;
  private int repeat;

  Scenario(List<DeviceType> types, int nodes, Duration length) {
    this.types = types;
    this.nodes = nodes;
    this.length = length;
  }

  static Plan plan(List<DeviceType> types, int nodes, Plan.Qos qos) {
    return new Plan(
        qos,
        nodes * types.stream().mapToInt(DeviceType::count).sum(),
        nodes,
        types.stream().mapToInt(DeviceType::largestBytes).max().orElseThrow());
  }

  @Override
  public Sample run(Session session) throws IOException {
    for (int node = 0; node < nodes; node++) {
      session.count(node, "#");
    }
    try (ExecutorService threads = Executors.newCachedThreadPool()) {
      SplittableRandom seeds = new SplittableRandom(repeat++);
      List<List<Device>> lanes = new ArrayList<>();
      for (int node = 0; node < nodes; node++) {
        lanes.addAll(connect(session, threads, node, seeds));
      }
      session.greet(lanes.stream().flatMap(List::stream).map(Device::sender).toList());
      List<Lane> ready = lanes.stream().map(Lane::new).toList();
      return session
          .trial(
              length,
              Session.PATIENCE,
              (run, start) ->
                  CompletableFuture.allOf(
                          ready.stream()
                              .map(
                                  lane ->
                                      CompletableFuture.runAsync(
                                          () -> lane.drive(run, start, length), threads))
                              .toArray(CompletableFuture<?>[]::new))
                      .join())
          .sample();
    }
  }

  private List<List<Device>> connect(
      Session session, Executor threads, int node, SplittableRandom seeds) {
    List<List<Device>> lanes = new ArrayList<>();
    List<Device> small = new ArrayList<>();
    int number = 0;
    for (DeviceType type : types) {
      for (int i = 0; i < type.count(); i++) {
        Device device =
            new Device(session, threads, node, node + "/" + number++, type, seeds.split());
        if (device.largestBytes > SHARED_LANE_BYTES) {
          lanes.add(List.of(device));
        } else {
          small.add(device);
        }
      }
    }
    lanes.addAll(small.stream().gather(Gatherers.windowFixed(DEVICES_IN_A_LANE)).toList());
    return lanes;
  }
}
