package io.kerncast.bench.fanout;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import io.kerncast.client.net.Endpoints;
import io.kerncast.lab.Yaml;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.IntStream;

/** One topic, whose subscribers have consecutive ports and are dealt out to the hosts in turn. */
record Workload(int subscribers, int messageBytes, String topic, List<InetAddress> hosts) {
  static final int FIRST_PORT = 10_000;

  Workload(int subscribers, int messageBytes) {
    this(subscribers, messageBytes, "t" + subscribers);
  }

  Workload(int subscribers, int messageBytes, String topic) {
    this(subscribers, messageBytes, topic, List.of(Line.SINK));
  }

  Workload on(List<InetAddress> otherHosts) {
    return new Workload(subscribers, messageBytes, topic, otherHosts);
  }

  /** The Subscribers of all of a grid's topics. */
  static String manifest(List<Workload> grid) {
    return grid.stream().map(Workload::manifest).distinct().collect(joining());
  }

  /** A Subscriber for each target. */
  String manifest() {
    return targets().stream()
        .map(to -> Yaml.subscriber(topic + "-" + to.getPort(), topic, Endpoints.format(to)))
        .collect(joining());
  }

  byte[] datagram() {
    return ("PUBLISH " + topic + " " + "x".repeat(messageBytes)).getBytes(UTF_8);
  }

  List<InetSocketAddress> targets() {
    return IntStream.range(0, subscribers)
        .mapToObj(i -> new InetSocketAddress(hosts.get(i % hosts.size()), FIRST_PORT + i))
        .toList();
  }
}
