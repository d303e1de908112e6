package io.kerncast.bench.peers;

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
 * The relays and the paper's design. They have no control plane here: a topic's subscribers, all on
 * one node, are handed to them when its publisher is made.
 */
record Forwarder(StarNetwork star, boolean portForEachTopic, Router router) implements Deployment {
  interface Router {
    /** Starts forwarding a topic, until the result is closed. */
    Closeable route(String topic, int port, int node, List<InetSocketAddress> targets);
  }

  private record Audience(int port, int node, List<InetSocketAddress> targets) {}

  /** A thread for each topic, on a port of its own, so that it parses and looks up nothing. */
  static Forwarder relay(StarNetwork star, Peer kind) {
    return new Forwarder(
        star,
        true,
        (_, port, _, targets) -> {
          InetSocketAddress local = new InetSocketAddress(InetAddress.ofLiteral("0.0.0.0"), port);
          return new UdpRelay(kind, star.broker(), local, targets).start();
        });
  }

  static Forwarder cloning(Lab lab, StarNetwork star) {
    CloningBroker broker = lab.own(CloningBroker.attach(star));
    return new Forwarder(
        star,
        false,
        (topic, _, node, targets) -> {
          broker.put(topic, CloningBroker.targets(star, node, targets));
          return () -> broker.remove(topic);
        });
  }

  @Override
  public Clients open(Plan plan, Consumer<String> problems) {
    plan.requireFiles(1);
    Readers readers = new Readers(problems);
    Map<String, Audience> audiences = new HashMap<>();
    List<Closeable> routes = new ArrayList<>();
    return new Clients() {
      @Override
      public Closeable subscribe(int node, String topic, Receiver receiver) throws IOException {
        int port = Agent.DEFAULT_PORT + (portForEachTopic ? audiences.size() : 0);
        Audience audience =
            audiences.computeIfAbsent(topic, _ -> new Audience(port, node, new ArrayList<>()));
        DatagramChannel channel = Datagrams.open(Site.of(star, audience.port()).get(node));
        audience.targets().add((InetSocketAddress) channel.getLocalAddress());
        readers.add(node, channel, Datagrams.subscriber(channel, receiver));
        return channel;
      }

      @Override
      public Sender publisher(int node, String topic, int largestBytes) {
        Audience audience = Objects.requireNonNull(audiences.get(topic));
        routes.add(router.route(topic, audience.port(), audience.node(), audience.targets()));
        return Datagrams.publisher(Site.of(star, audience.port()).get(node), topic);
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
