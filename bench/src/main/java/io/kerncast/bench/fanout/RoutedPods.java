package io.kerncast.bench.fanout;

import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.StarNetwork;
import io.kerncast.linux.PlainSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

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
    int pods = 1 + subscriberPods;
    StarNetwork star = new StarNetwork(lab.host(), Stream.generate(lab::host).limit(pods).toList());
    for (int i = 0; i < pods; i++) {
      Host pod = star.nodes().get(i);
      star.broker().connect(StarNetwork.device(i), pod, "eth0");
      route(
          star.broker(),
          StarNetwork.device(i),
          StarNetwork.brokerAddress(i),
          StarNetwork.address(i));
      route(pod, "eth0", StarNetwork.address(i), StarNetwork.brokerAddress(i));
      pod.ip("route add default via " + StarNetwork.brokerAddress(i).getHostAddress());
    }
    return new RoutedPods(star);
  }

  private static void route(Host host, String device, InetAddress own, InetAddress other) {
    host.ip(
        "link set " + device + " address " + StarNetwork.mac(own),
        "addr add " + own.getHostAddress() + "/32 dev " + device,
        "route add " + other.getHostAddress() + "/32 dev " + device,
        SinkNetwork.neighbourCommand(other, StarNetwork.mac(other), device));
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
