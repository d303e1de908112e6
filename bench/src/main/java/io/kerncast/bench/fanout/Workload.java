package io.kerncast.bench.fanout;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import io.kerncast.bench.lab.Yaml;
import io.kerncast.client.net.Endpoints;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.IntStream;

/** One topic, whose subscribers are consecutive ports of the sink. */
record Workload(int subscribers, int messageBytes, String topic) {
  static final int FIRST_PORT = 10_000;

  Workload(int subscribers, int messageBytes) {
    this(subscribers, messageBytes, "t" + subscribers);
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
        .mapToObj(i -> new InetSocketAddress(Line.SINK, FIRST_PORT + i))
        .toList();
  }
}
