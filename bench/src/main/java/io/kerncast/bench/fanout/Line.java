package io.kerncast.bench.fanout;

import io.kerncast.bench.sink.CountingSink;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Proc;
import io.kerncast.lab.StarNetwork;
import io.kerncast.linux.Mac;
import io.kerncast.linux.PlainSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** Three hosts in a row, joined by veths: publisher, broker, sink. */
record Line(StarNetwork star, CountingSink sink) {
  static final InetSocketAddress BROKER =
      new InetSocketAddress(StarNetwork.brokerAddress(0), Agent.DEFAULT_PORT);
  static final InetAddress SINK = StarNetwork.address(1);

  static Line build(Lab lab, CountingSink.Hook hook) {
    return build(lab, device -> new CountingSink(device, hook));
  }

  /** {@code attachSink} is given the index of the last host's device. */
  static Line build(Lab lab, IntFunction<CountingSink> attachSink) {
    StarNetwork star = StarNetwork.build(lab, 2);
    Host publisher = star.nodes().getFirst().acceptXdpFrames("eth0");
    // A burst is then cut into datagrams before the veth, and they all reach the broker at once.
    publisher.ip("link set eth0 gso_max_segs 1");
    // No ARP, since a burst that waited for it would overflow its queue.
    publisher.ip(neighbour(BROKER.getAddress(), StarNetwork.mac(BROKER.getAddress()), "eth0"));
    star.broker().ip(neighbour(SINK, StarNetwork.mac(SINK), StarNetwork.device(1)));
    Host sink = star.nodes().getLast();
    int device = sink.indexOf("eth0");
    return new Line(star, lab.own(sink.call(() -> attachSink.apply(device))));
  }

  /** A line whose broker discards each publish at the first look, as being for another machine. */
  static Line deaf(Lab lab) {
    Line line = build(lab, CountingSink.Hook.TC);
    line.star.nodes().getFirst().ip(neighbour(BROKER.getAddress(), StarNetwork.mac(SINK), "eth0"));
    return line;
  }

  static String neighbour(InetAddress address, Mac mac, String device) {
    return "neigh replace " + address.getHostAddress() + " lladdr " + mac + " dev " + device;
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

  long[] arrivals(Workload workload) {
    return IntStream.range(0, workload.subscribers())
        .mapToLong(i -> sink.arrivals(Workload.FIRST_PORT + i))
        .toArray();
  }

  /** Serves until the sink's count has reached a number, or has stood still for so long. */
  void settle(long arrivals, Duration patience, BooleanSupplier serve) {
    long seen = -1;
    for (long seenAt = System.nanoTime();
        seen < arrivals && System.nanoTime() - seenAt < patience.toNanos(); ) {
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
