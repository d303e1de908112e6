package io.kerncast.agent.broker;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.agent.attach.PinLocation;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.network.FakeNodeNetwork;
import io.kerncast.agent.routing.TopicState;
import io.kerncast.agent.socket.BrokerSockets;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.agent.targets.HostNames;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.crds.Access;
import io.kerncast.crds.DataPath;
import io.kerncast.crds.Limits;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.crds.TopicCreation;
import io.kerncast.linux.SendSocket;
import io.kerncast.linux.UdpReceiver.Datagram;
import io.kerncast.linux.UdpSocket;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** A broker without a data plane, whose clock, network and sockets the test controls. */
final class BrokerFixture implements AutoCloseable {
  static final InetSocketAddress ADDRESS = new InetSocketAddress(FakeNodeNetwork.NODE, 49152);

  final FakeNodeNetwork network = new FakeNodeNetwork();
  final AgentCounters counters = new AgentCounters();
  final Broker broker;

  private final Map<InetSocketAddress, List<String>> sent = new HashMap<>();
  private long now = 1;

  BrokerFixture() {
    InitialState initial =
        new InitialState(
            spec(TopicCreation.AUTO, Access.DEFAULTS, Limits.DEFAULTS),
            Set.of(),
            Set.of(),
            List.of(),
            Map.of(),
            Optional.of(Map.of()));
    broker =
        new Broker(
            new NodeOptions("default", Optional.empty(), Optional.of(FakeNodeNetwork.NODE)),
            new PinLocation(new Pins.None(), Optional.empty()),
            new RecordingSockets(),
            network,
            () -> now,
            counters,
            new HostNames(
                host -> {
                  throw new UnknownHostException(host);
                },
                Runnable::run,
                () -> now),
            initial,
            Runnable::run);
    broker.open(initial);
  }

  static PubSubBrokerSpec spec(TopicCreation creation, Access access, Limits limits) {
    return new PubSubBrokerSpec(
        null,
        null,
        null,
        DataPath.SOCKET,
        creation,
        null,
        null,
        null,
        null,
        null,
        null,
        access,
        limits,
        null,
        null,
        null);
  }

  /** Sends a datagram to the broker, and returns what its sender has been sent since last asked. */
  List<String> send(InetSocketAddress from, String text) {
    broker.onDatagrams(List.of(new Datagram(from, ADDRESS, 2, true, 64, 0, UTF_8.encode(text))));
    broker.doWork();
    return takeSentTo(from);
  }

  List<String> takeSentTo(InetSocketAddress endpoint) {
    return Objects.requireNonNullElse(sent.remove(endpoint), List.of());
  }

  void advance(Duration time) {
    now += time.toNanos();
    broker.doWork();
  }

  long now() {
    return now;
  }

  /** One property of each topic in the broker's status, by name. */
  <T> Map<String, T> topics(Function<TopicState, T> property) {
    return broker.status().topics().stream().collect(Collectors.toMap(TopicState::name, property));
  }

  /** Each refusal as the resource's id and the reason. */
  List<String> refusals() {
    return broker.status().refusals().stream()
        .map(RefusedResource::toReport)
        .map(r -> r.uid() + " " + r.reason())
        .toList();
  }

  @Override
  public void close() {
    broker.close(true);
  }

  private final class RecordingSockets implements BrokerSockets {
    @Override
    public void bind(int firstPort, int portCount) {}

    @Override
    public Stream<UdpSocket> sockets() {
      return Stream.empty();
    }

    @Override
    public Optional<SendSocket> openSender(boolean v6, int port) {
      return Optional.empty();
    }

    @Override
    public void send(InetSocketAddress from, InetSocketAddress to, byte[] datagram) {
      sent.computeIfAbsent(to, _ -> new ArrayList<>()).add(new String(datagram, UTF_8));
    }

    @Override
    public void countDrops() {}

    @Override
    public void close() {}
  }
}
