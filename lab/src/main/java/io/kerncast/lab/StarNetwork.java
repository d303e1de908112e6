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
