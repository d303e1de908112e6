package io.kerncast.e2e.virtio;

import java.net.InetSocketAddress;
import java.nio.file.Path;

/** Routed pods inside the guest, each on a veth {@code podN}. {@link PodClients} runs in them. */
final class PodSubscribers implements SubscriberPool {
  static final int COUNT = 8;

  private final Guest guest;

  PodSubscribers(Guest guest, InetSocketAddress broker) {
    this.guest = guest;
    String node = broker.getAddress().getHostAddress();
    guest.run(
        "coproc pods { %s %s --enable-native-access=ALL-UNNAMED -cp %s %s %d %s %d 2>/run/pods.log; }"
            .formatted(
                Guest.quote(Path.of(System.getProperty("java.home"), "bin", "java").toString()),
                Guest.JAVA_OPTIONS,
                Guest.quote(System.getProperty("java.class.path")),
                PodClients.class.getName(),
                COUNT,
                node,
                broker.getPort()));
    String[] namespaces = ask("namespaces").split(" ", -1);
    for (int i = 0; i < COUNT; i++) {
      guest.run(
          """
          ip -batch - <<END && nsenter --net=%2$s ip -batch - <<END
          link add %1$s up type veth peer name eth0 netns %2$s
          route add %3$s dev %1$s
          END
          link set eth0 up
          addr add %3$s/32 dev eth0
          route add %4$s dev eth0
          END"""
              .formatted(device(i), namespaces[i], "10.77.1." + (i + 1), node));
    }
    ask("open");
  }

  static String device(int pod) {
    return "pod" + pod;
  }

  @Override
  public void subscribe(String topic, int count) {
    ask("subscribe," + topic + "," + count);
  }

  @Override
  public ReceivedCounts receive(Burst burst, int count) {
    return ReceivedCounts.decode(ask("receive," + burst.encode() + "," + count));
  }

  /** Has the first pod publish the burst with one {@code UDP_SEGMENT} send. */
  void publishAsBatch(Burst burst) {
    ask("batch," + burst.encode());
  }

  private String ask(String request) {
    return guest.run(
        """
        echo %s >&"${pods[1]}" && read -r reply <&"${pods[0]}" && echo "$reply" ||
          { cat /run/pods.log; false; }"""
            .formatted(Guest.quote(request)));
  }
}
