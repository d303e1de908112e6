package io.kerncast.bench.fanout;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bench.lab.Yaml;
import io.kerncast.client.net.Endpoints;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** One topic, whose subscribers are consecutive ports of the sink. */
record Workload(int subscribers, int datagramBytes, String topic) {
  static final int FIRST_PORT = 10_000;

  /** Holds the longest header. */
  static final int MIN_BYTES = 16;

  Workload(int subscribers, int datagramBytes) {
    this(subscribers, datagramBytes, "t" + subscribers);
  }

  /** A Subscriber for each target. */
  String manifest(InetAddress sink) {
    return targets(sink).stream()
        .map(to -> Yaml.subscriber(topic + "-" + to.getPort(), topic, Endpoints.format(to)))
        .collect(Collectors.joining());
  }

  byte[] datagram() {
    String header = "PUBLISH " + topic() + " ";
    return (header + "x".repeat(datagramBytes - header.length())).getBytes(UTF_8);
  }

  List<InetSocketAddress> targets(InetAddress sink) {
    return IntStream.range(0, subscribers)
        .mapToObj(i -> new InetSocketAddress(sink, FIRST_PORT + i))
        .toList();
  }
}
