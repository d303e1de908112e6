package io.kerncast.e2e.cluster;

import java.util.List;
import java.util.Map;

/**
 * Joins the hosts by a bridge in the control host, with IPv4 and IPv6. No host gets a default
 * route.
 */
final class ClusterNetwork {
  static final List<String> SERVICE_RANGES = List.of("10.96.0.0/16", "fd96::/112");
  static final String API_SERVICE_ADDRESS = "10.96.0.1";

  private static final String BRIDGE = "br0";
  private static final String UPLINK = "eth0";

  private ClusterNetwork() {}

  static void connect(Sandbox control, Map<ClusterHost, Sandbox> hosts) {
    for (Sandbox sandbox : hosts.values()) {
      // Duplicate address detection would keep each new IPv6 address unusable for a second or two.
      sandbox.command("sysctl", "net.ipv6.conf.default.accept_dad=0").run();
    }
    control.command("ip", "link", "add", BRIDGE, "type", "bridge").run();
    // The bridge stands for a switch, which does not filter. The setting is per namespace, and
    // exists only where br_netfilter is loaded.
    control.command("sysctl", "--ignore", "net.bridge.bridge-nf-call-iptables=0").run();
    configure(control, BRIDGE);
    for (Sandbox sandbox : hosts.values()) {
      if (sandbox.host() != ClusterHost.CONTROL) {
        plugIn(control, sandbox);
        configure(sandbox, UPLINK);
      }
    }
  }

  /** Cuts the nodes off from each other, but not from the other hosts; or joins them again. */
  static void partition(Sandbox control, boolean cut) {
    for (WorkerNode node : WorkerNode.ALL) {
      control
          .command(
              "bridge",
              "link",
              "set",
              "dev",
              node.host().hostname(),
              "isolated",
              cut ? "on" : "off")
          .run();
    }
  }

  private static void plugIn(Sandbox control, Sandbox sandbox) {
    String port = sandbox.host().hostname();
    // Only from here are both hosts' process ids visible; neither end ever exists out here.
    Command.of("ip", "link", "add", port, "netns", control.initPid(), "type", "veth")
        .with("peer", "name", UPLINK, "netns", sandbox.initPid())
        .run();
    // A veth transmits XDP frames only if its peer polls a ring, which GRO makes it do.
    control.command("ethtool", "--features", port, "gro", "on").run();
    control.command("ip", "link", "set", port, "master", BRIDGE, "up").run();
  }

  private static void configure(Sandbox sandbox, String device) {
    ClusterHost host = sandbox.host();
    StringBuilder batch = new StringBuilder("link set lo up\n");
    batch.append("address add %s/24 dev %s\n".formatted(host.address(), device));
    batch.append("address add %s/64 dev %s\n".formatted(host.ipv6Address(), device));
    batch.append("link set %s up\n".formatted(device));
    for (WorkerNode node : WorkerNode.ALL) {
      if (node.host() == host) {
        // A Service address needs some route before kube-proxy's rules can rewrite it.
        SERVICE_RANGES.forEach(
            range -> batch.append("route add %s dev %s\n".formatted(range, device)));
        sandbox.command("sysctl", "net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1").run();
      } else {
        batch.append("route add %s via %s\n".formatted(node.podRange(), node.host().address()));
        batch.append(
            "route add %s via %s\n".formatted(node.ipv6PodRange(), node.host().ipv6Address()));
      }
    }
    sandbox.command("ip", "-batch", "-").reading(batch.toString()).run();
  }
}
