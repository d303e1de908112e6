package io.kerncast.bench.fanout;

import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.StarNetwork;
import io.kerncast.linux.PlainSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.IntStream;

/**
 * A node with pods, wired as a routed CNI does it: a veth and a host route for each pod. The first
 * pod is the publisher's, and the others hold the subscribers.
 */
record RoutedPods(StarNetwork star) implements PodSockets {
  private static final int MAX_SUBSCRIBER_PODS = 8;

  /** Returns the addresses of the pods over which this many subscribers are spread. */
  static List<InetAddress> addresses(int subscribers) {
    return IntStream.rangeClosed(1, Math.min(subscribers, MAX_SUBSCRIBER_PODS))
        .mapToObj(StarNetwork::address)
        .toList();
  }

  static RoutedPods build(Lab lab, int subscriberPods) {
    return new RoutedPods(StarNetwork.buildRouted(lab, 1 + subscriberPods));
  }

  @Override
  public PlainSocket publisher() {
    return SinkNetwork.publisher(star);
  }

  @Override
  public PlainSocket subscriber(InetSocketAddress local) {
    return podOf(local.getAddress()).call(() -> new PlainSocket(local, List.of()));
  }

  Host podOf(InetAddress address) {
    return IntStream.range(0, star.nodes().size())
        .filter(pod -> StarNetwork.address(pod).equals(address))
        .mapToObj(star.nodes()::get)
        .findFirst()
        .orElseThrow();
  }
}
