package io.kerncast.bench.fanout;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import io.kerncast.client.net.Endpoints;
import io.kerncast.lab.Yaml;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.IntStream;

/**
 * One topic with its message size and its subscribers. The subscribers have consecutive ports, and
 * are spread round-robin over the hosts.
 */
record FanoutWorkload(int subscribers, int messageBytes, String topic, List<InetAddress> hosts) {
  static final int FIRST_PORT = 10_000;

  FanoutWorkload(int subscribers, int messageBytes) {
    this(subscribers, messageBytes, "t" + subscribers);
  }

  FanoutWorkload(int subscribers, int messageBytes, String topic) {
    this(subscribers, messageBytes, topic, List.of(SinkNetwork.SINK_ADDRESS));
  }

  FanoutWorkload withHosts(List<InetAddress> otherHosts) {
    return new FanoutWorkload(subscribers, messageBytes, topic, otherHosts);
  }

  /** Returns the Subscriber resources for all topics of a grid. */
  static String manifest(List<FanoutWorkload> grid) {
    return grid.stream().map(FanoutWorkload::manifest).distinct().collect(joining());
  }

  /** Returns a Subscriber resource for each target. */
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
