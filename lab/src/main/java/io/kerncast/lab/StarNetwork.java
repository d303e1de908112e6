package io.kerncast.lab;

import io.kerncast.linux.Mac;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.Stream;

/**
 * A broker's host with a veth to each of several nodes. Node N, counted from 0, has the address
 * 10.201.(N+1).2.
 */
public record StarNetwork(Host broker, List<Host> nodes) {
  public static StarNetwork build(Lab lab, int nodes) {
    StarNetwork star =
        new StarNetwork(lab.host(), Stream.generate(lab::host).limit(nodes).toList());
    for (int i = 0; i < nodes; i++) {
      star.broker.connect(device(i), star.nodes.get(i), "eth0");
      configure(star.broker, device(i), brokerAddress(i));
      configure(star.nodes.get(i), "eth0", address(i));
    }
    return star;
  }

  /** Wires the nodes as a routed CNI wires pods: with a host route each, and fixed neighbours. */
  public static StarNetwork buildRouted(Lab lab, int pods) {
    StarNetwork star = new StarNetwork(lab.host(), Stream.generate(lab::host).limit(pods).toList());
    for (int i = 0; i < pods; i++) {
      Host pod = star.nodes.get(i);
      star.broker.connect(device(i), pod, "eth0");
      route(star.broker, device(i), brokerAddress(i), address(i));
      route(pod, "eth0", address(i), brokerAddress(i));
      pod.ip("route add default via " + brokerAddress(i).getHostAddress());
    }
    return star;
  }

  private static void route(Host host, String device, InetAddress own, InetAddress other) {
    host.ip(
        "link set " + device + " address " + mac(own),
        "addr add " + own.getHostAddress() + "/32 dev " + device,
        "route add " + other.getHostAddress() + "/32 dev " + device,
        neighbourCommand(other, mac(other), device));
  }

  public static String neighbourCommand(InetAddress address, Mac mac, String device) {
    return "neigh replace " + address.getHostAddress() + " lladdr " + mac + " dev " + device;
  }

  private static void configure(Host host, String device, InetAddress address) {
    host.ip(
        "link set " + device + " address " + mac(address),
        "addr add " + address.getHostAddress() + "/24 dev " + device);
  }

  /** The broker's device toward a node. */
  public static String device(int node) {
    return "node" + node;
  }

  public static InetAddress address(int node) {
    return InetAddress.ofLiteral("10.201." + (node + 1) + ".2");
  }

  /** The broker's address on its link to a node. */
  public static InetAddress brokerAddress(int node) {
    return InetAddress.ofLiteral("10.201." + (node + 1) + ".1");
  }

  public static Mac mac(InetAddress address) {
    return new Mac(
        2L << 40 | Integer.toUnsignedLong(ByteBuffer.wrap(address.getAddress()).getInt()));
  }
}
