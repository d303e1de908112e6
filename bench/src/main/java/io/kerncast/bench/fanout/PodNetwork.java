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
record PodNetwork(StarNetwork star) {
  private static final int MAX_SUBSCRIBER_PODS = 8;

  /** Returns the addresses of the pods over which this many subscribers are spread. */
  static List<InetAddress> addresses(int subscribers) {
    return IntStream.rangeClosed(1, Math.min(subscribers, MAX_SUBSCRIBER_PODS))
        .mapToObj(StarNetwork::address)
        .toList();
  }

  static PodNetwork build(Lab lab, int subscribers) {
    int pods = 1 + addresses(subscribers).size();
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
    return new PodNetwork(star);
  }

  private static void route(Host host, String device, InetAddress own, InetAddress other) {
    host.ip(
        "link set " + device + " address " + StarNetwork.mac(own),
        "addr add " + own.getHostAddress() + "/32 dev " + device,
        "route add " + other.getHostAddress() + "/32 dev " + device,
        SinkNetwork.neighbourCommand(other, StarNetwork.mac(other), device));
  }

  /** Opens a subscriber's socket, in the pod that has its address. */
  PlainSocket subscriber(InetSocketAddress local) {
    int pod = 1 + addresses(MAX_SUBSCRIBER_PODS).indexOf(local.getAddress());
    return star.nodes().get(pod).call(() -> new PlainSocket(local, List.of()));
  }
}
