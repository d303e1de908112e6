package io.kerncast.bench.systems;

import io.kerncast.bench.baseline.CloningBroker;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Lab;
import io.kerncast.lab.StarNetwork;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.channels.DatagramChannel;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;

/**
 * Runs a user-space relay or the BPF-Broker paper's design. Neither has a control plane here, so a
 * topic's subscribers, all on one node, are installed when its publisher is created.
 */
record ForwardingSystem(StarNetwork star, boolean portForEachTopic, RouteInstaller installer)
    implements RunningSystem {
  interface RouteInstaller {
    /** Starts forwarding a topic, until the result is closed. */
    Closeable install(String topic, int port, int node, List<InetSocketAddress> targets);
  }

  private record TopicRoute(int port, int node, List<InetSocketAddress> targets) {}

  /**
   * Creates relays with a thread and a port for each topic, so that they parse and look up nothing.
   */
  static ForwardingSystem relay(StarNetwork star, PubSubSystem kind) {
    return new ForwardingSystem(
        star,
        true,
        (_, port, _, targets) -> {
          InetSocketAddress local = new InetSocketAddress(InetAddress.ofLiteral("0.0.0.0"), port);
          return new UdpRelay(kind, star.broker(), local, targets).start();
        });
  }

  static ForwardingSystem cloning(Lab lab, StarNetwork star) {
    CloningBroker broker = lab.own(CloningBroker.attach(star));
    return new ForwardingSystem(
        star,
        false,
        (topic, _, node, targets) -> {
          broker.put(topic, CloningBroker.targets(star, node, targets));
          return () -> broker.remove(topic);
        });
  }

  @Override
  public ClientFactory open(ClientPlan plan, Consumer<String> problems) {
    plan.requireOpenFiles(1);
    ReaderThreads readers = new ReaderThreads(problems);
    Map<String, TopicRoute> topicRoutes = new HashMap<>();
    List<Closeable> routes = new ArrayList<>();
    return new ClientFactory() {
      @Override
      public Closeable subscribe(int node, String topic, MessageReceiver receiver)
          throws IOException {
        int port = Agent.DEFAULT_PORT + (portForEachTopic ? topicRoutes.size() : 0);
        TopicRoute topicRoute =
            topicRoutes.computeIfAbsent(topic, _ -> new TopicRoute(port, node, new ArrayList<>()));
        DatagramChannel channel =
            BareUdpClients.open(ClientLocation.of(star, topicRoute.port()).get(node));
        topicRoute.targets().add((InetSocketAddress) channel.getLocalAddress());
        readers.add(node, channel, BareUdpClients.subscriber(channel, receiver));
        return channel;
      }

      @Override
      public MessageSender publisher(int node, String topic, int largestBytes) {
        TopicRoute topicRoute = Objects.requireNonNull(topicRoutes.get(topic));
        routes.add(
            installer.install(topic, topicRoute.port(), topicRoute.node(), topicRoute.targets()));
        return BareUdpClients.publisher(
            ClientLocation.of(star, topicRoute.port()).get(node), topic);
      }

      @Override
      public void close() throws IOException {
        try (readers) {
          for (Closeable route : routes) {
            route.close();
          }
        }
      }
    };
  }
}
