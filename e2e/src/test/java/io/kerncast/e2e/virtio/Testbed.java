package io.kerncast.e2e.virtio;

import io.kerncast.lab.Agent;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.LabException;
import io.kerncast.lab.Switch;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.ParameterResolver;

/**
 * A node with a real NIC driver and Linux's default sysctls, on a LAN with no route out.
 *
 * <pre>
 * publisher's host ──┐                 ┌─ guest ────────────────┐
 *                    ├─ switch ─ tap0 ─┤ eth0 (virtio_net)      │
 * subscribers' hosts ┘                 │ the agent, pod0 … pod7 │
 *                                      └────────────────────────┘
 * </pre>
 */
final class Testbed implements AutoCloseable {
  static final String NIC = "eth0";

  /** The most that the NIC allows. It starts at 1,500. */
  static final int JUMBO_MTU = 9001;

  private static final InetSocketAddress BROKER =
      new InetSocketAddress(InetAddress.ofLiteral(Switch.address(1)), Agent.DEFAULT_PORT);
  private static final int QUEUE_PAIRS = Integer.getInteger("virtio.queues", 1);
  private static final Pattern QDISC_DROPS = Pattern.compile("\\(dropped (\\d+),");

  /** Gives every test that asks for a testbed the same one, since booting takes about a minute. */
  static final class Shared implements ParameterResolver {
    @Override
    public boolean supportsParameter(ParameterContext parameter, ExtensionContext context) {
      return parameter.getParameter().getType() == Testbed.class;
    }

    @Override
    public Testbed resolveParameter(ParameterContext parameter, ExtensionContext context) {
      ExtensionContext.Store store = context.getRoot().getStore(ExtensionContext.Namespace.GLOBAL);
      return store.computeIfAbsent(Testbed.class, _ -> start(), Testbed.class);
    }
  }

  final Guest guest;
  final GuestAgent agent;
  final PodSubscribers pods;
  final List<Host> subscriberHosts;
  final SubscriberPool remoteSubscribers;
  final ClientSocket remotePublisher;

  private final Lab lab;
  private final Switch lan;
  private String qdisc = "";
  private int bursts;

  static Testbed start() {
    Lab lab = new Lab();
    try {
      return new Testbed(lab);
    } catch (RuntimeException e) {
      try (lab) {
        throw e;
      }
    }
  }

  private Testbed(Lab lab) {
    this.lab = lab;
    lan = new Switch(lab);
    guest = bootOnTap();
    guest.run(
        "modprobe virtio_net && ip addr add %s/24 dev %s && ip link set %2$s mtu 1500 up"
            .formatted(Switch.address(1), NIC));
    agent = new GuestAgent(guest);
    pods = new PodSubscribers(guest, BROKER);

    remotePublisher = openSocket(plugIn(2));
    subscriberHosts = List.of(plugIn(3), plugIn(4));
    remoteSubscribers =
        new RemoteSubscribers(
            IntStream.range(0, SubscriberPool.SOCKETS)
                .mapToObj(i -> openSocket(subscriberHosts.get(i % subscriberHosts.size())))
                .toList());
    agent.awaitReady();
  }

  private Guest bootOnTap() {
    boolean multiQueue = QUEUE_PAIRS > 1;
    // The tap holds a whole burst, and QEMU takes from it only what the guest's ring has room for.
    lan.host()
        .ip(
            "tuntap add tap0 mode tap vnet_hdr" + (multiQueue ? " multi_queue" : ""),
            "link set tap0 txqueuelen 8192 master lan up");
    // udp_mem follows the memory's size, and must let the pods' sockets hold the largest burst.
    String options =
        "-m 4G -netdev tap,id=lan,ifname=tap0,script=no,downscript=no,vhost=off,queues="
            + QUEUE_PAIRS
            + " -device virtio-net-pci,netdev=lan,romfile=,host_mtu="
            + JUMBO_MTU
            + (multiQueue ? ",mq=on,vectors=" + (2 * QUEUE_PAIRS + 2) : "");
    return lab.own(new Guest(lab, lan.host(), options));
  }

  /** A host that verifies checksums, since the switch finishes any that were left to a device. */
  private Host plugIn(int number) {
    Host host = lan.plugIn(number);
    lan.host().run("ethtool", "-K", "port" + number, "tx", "off");
    return host;
  }

  private ClientSocket openSocket(Host host) {
    return lab.own(host.call(() -> new ClientSocket(BROKER)));
  }

  /** Sets the MTU of the NIC, and of the whole way to the first of the subscribers' hosts. */
  void setMtu(int mtu) {
    lan.host().ip("link set tap0 mtu " + mtu, "link set port3 mtu " + mtu);
    subscriberHosts.getFirst().ip("link set eth0 mtu " + mtu);
    guest.run("ip link set " + NIC + " mtu " + mtu);
  }

  /** The offloads that the guest accepts, which only the tap shows. */
  String tapOffloads() {
    return lan.host().run("ethtool", "-k", "tap0");
  }

  /** A burst with an ID that no earlier one has. */
  Burst newBurst(String topic, int publishes, int datagramBytes) {
    return new Burst(topic, ++bursts, publishes, datagramBytes);
  }

  /** Puts a qdisc on each of the NIC's queues, as a distribution's default does. */
  void useQdisc(String kind) {
    if (!kind.equals(qdisc)) {
      String qdiscs =
          guest.run(
              """
              sysctl -q net.core.default_qdisc=%s && tc qdisc replace dev %s root pfifo &&
                tc qdisc del dev %2$s root && tc qdisc show dev %2$s"""
                  .formatted(kind, NIC));
      LabException.require(qdiscs.contains("qdisc " + kind), "the NIC has " + qdiscs);
      qdisc = kind;
    }
  }

  /** What the NIC's root qdisc has dropped. */
  long qdiscDrops() {
    return rootQdiscDrops(guest.run("tc -s qdisc show dev " + NIC));
  }

  /** What the tap has dropped on the way to the node. */
  long tapDrops() {
    String statistics = lan.host().run("ip", "-json", "-stats", "link", "show", "tap0");
    return firstNumber(Pattern.compile("\"tx\":\\{[^}]*\"dropped\":(\\d+)"), statistics)
        + rootQdiscDrops(lan.host().run("tc", "-s", "qdisc", "show", "dev", "tap0"));
  }

  private static long rootQdiscDrops(String statistics) {
    return firstNumber(QDISC_DROPS, statistics);
  }

  private static long firstNumber(Pattern pattern, String text) {
    return Long.parseLong(pattern.matcher(text).results().findFirst().orElseThrow().group(1));
  }

  @Override
  public void close() {
    lab.close();
  }
}
