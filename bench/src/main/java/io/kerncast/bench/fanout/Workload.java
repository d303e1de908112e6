package io.kerncast.bench.fanout;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.IntStream;

/** One topic, whose subscribers are consecutive ports of the sink. */
record Workload(int subscribers, int datagramBytes) {
  static final int FIRST_PORT = 10_000;

  /** Holds the longest header. */
  static final int MIN_BYTES = 16;

  String topic() {
    return "t" + subscribers;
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
