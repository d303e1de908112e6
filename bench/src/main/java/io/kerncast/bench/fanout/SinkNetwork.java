package io.kerncast.bench.fanout;

import io.kerncast.bench.sink.CountingSink;
import io.kerncast.bench.sink.CountingSink.SinkHook;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Proc;
import io.kerncast.lab.StarNetwork;
import io.kerncast.linux.PlainSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/**
 * Three hosts in a row, joined by veths: a publisher, a broker, and a sink that counts the copies.
 */
record SinkNetwork(StarNetwork star, CountingSink sink) {
  static final InetSocketAddress BROKER =
      new InetSocketAddress(StarNetwork.brokerAddress(0), Agent.DEFAULT_PORT);
  static final InetAddress SINK_ADDRESS = StarNetwork.address(1);

  static SinkNetwork build(Lab lab, SinkHook hook) {
    return build(lab, device -> new CountingSink(device, hook));
  }

  /** {@code attachSink} is given the index of the last host's device. */
  static SinkNetwork build(Lab lab, IntFunction<CountingSink> attachSink) {
    StarNetwork star = StarNetwork.build(lab, 2);
    Host publisher = star.nodes().getFirst().acceptXdpFrames("eth0");
    // A burst is then cut into datagrams before the veth, and they all reach the broker at once.
    publisher.ip("link set eth0 gso_max_segs 1");
    // No ARP, since a burst that waited for it would overflow its queue.
    publisher.ip(
        StarNetwork.neighbourCommand(
            BROKER.getAddress(), StarNetwork.mac(BROKER.getAddress()), "eth0"));
    star.broker()
        .ip(
            StarNetwork.neighbourCommand(
                SINK_ADDRESS, StarNetwork.mac(SINK_ADDRESS), StarNetwork.device(1)));
    Host sink = star.nodes().getLast();
    int device = sink.indexOf("eth0");
    return new SinkNetwork(star, lab.own(sink.call(() -> attachSink.apply(device))));
  }

  /**
   * Builds a network whose broker host discards each publish at once, because the frame is
   * addressed to another MAC.
   */
  static SinkNetwork discarding(Lab lab) {
    SinkNetwork network = build(lab, SinkHook.TC);
    network
        .star
        .nodes()
        .getFirst()
        .ip(
            StarNetwork.neighbourCommand(
                BROKER.getAddress(), StarNetwork.mac(SINK_ADDRESS), "eth0"));
    return network;
  }

  PlainSocket publisher() {
    return publisher(star);
  }

  /** A socket on the first node that sends to the broker. */
  static PlainSocket publisher(StarNetwork star) {
    InetSocketAddress any = new InetSocketAddress(InetAddress.ofLiteral("0.0.0.0"), 0);
    return star.nodes().getFirst().call(() -> new PlainSocket(any, List.of(BROKER)));
  }

  /** Packets that the publisher's veth has dropped, because the broker's side was full. */
  long droppedBeforeBroker() {
    String counts =
        star.nodes()
            .getFirst()
            .call(() -> Proc.find("thread-self/net/dev", "eth0: *(.*)").orElseThrow());
    return Long.parseLong(counts.split(" +", -1)[11]);
  }

  long[] arrivals(FanoutWorkload workload) {
    return IntStream.range(0, workload.subscribers())
        .mapToLong(i -> sink.arrivals(FanoutWorkload.FIRST_PORT + i))
        .toArray();
  }

  /** Lets the broker run until the sink has counted this many arrivals, or none for the timeout. */
  void awaitArrivals(long arrivals, Duration timeout, BooleanSupplier serve) {
    long seen = -1;
    for (long seenAt = System.nanoTime();
        seen < arrivals && System.nanoTime() - seenAt < timeout.toNanos(); ) {
      if (!serve.getAsBoolean()) {
        LockSupport.parkNanos(200_000);
      }
      if (sink.arrivals() != seen) {
        seen = sink.arrivals();
        seenAt = System.nanoTime();
      }
    }
  }
}
