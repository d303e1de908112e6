package io.kerncast.agent.socket;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.routing.TopicState;
import io.kerncast.agent.subscriptions.ClientSubscriptions;
import io.kerncast.agent.subscriptions.Registrations;
import io.kerncast.bpf.linux.UdpReceiver.Datagram;
import io.kerncast.bpf.pins.Journal;
import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Reply.TopicList;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import io.kerncast.crds.Hook;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;

/** Carries out control requests. Their acknowledgements wait until the change is in effect. */
public final class ClientRequests {
  /** A request has at most 1500 bytes, and a row at least 9. */
  private static final int MORE_THAN_A_PAGE = 200;

  private record Answer(InetSocketAddress from, InetSocketAddress to, Reply reply) {}

  private final Listeners listeners;
  private final ClientSubscriptions clients;
  private final Registrations registrations;
  private final RoutingTable routing;
  private final NodeNetwork network;
  private final Supplier<Hook> nodePath;
  private final List<Answer> waiting = new ArrayList<>();

  public ClientRequests(
      Listeners listeners,
      ClientSubscriptions clients,
      Registrations registrations,
      RoutingTable routing,
      NodeNetwork network,
      Supplier<Hook> nodePath) {
    this.network = network;
    this.listeners = listeners;
    this.clients = clients;
    this.registrations = registrations;
    this.routing = routing;
    this.nodePath = nodePath;
  }

  void register(String topic, Datagram datagram, long nowNanos) throws RequestException {
    registrations.register(topic, nowNanos);
    answer(datagram, new Reply.Registered(topic));
  }

  void subscribe(Request.Subscribe request, Datagram datagram, AccessPolicy policy, long nowNanos)
      throws RequestException {
    Optional<String> objection = policy.objectionToClient(datagram.source());
    if (objection.isPresent()) {
      throw new RequestException(ErrorCode.REFUSED, "the source " + objection.get());
    }
    long leaseEnd =
        request.leaseSeconds() == Request.Subscribe.NO_LEASE
            ? Journal.Entry.NO_LEASE
            : nowNanos + Duration.ofSeconds(request.leaseSeconds()).toNanos();
    Journal.Key key = new Journal.Key(request.topic(), datagram.source(), false);
    boolean translated = network.isTranslated(datagram.source(), datagram.local());
    clients.subscribe(new Journal.Entry(key, datagram.local(), translated, leaseEnd));
    answer(datagram, new Reply.Subscribed(request.topic()));
  }

  void unsubscribe(String topic, Datagram datagram) {
    clients.unsubscribe(topic, datagram.source());
    answer(datagram, new Reply.Unsubscribed(topic));
  }

  void list(String after, Datagram datagram) {
    Hook path = nodePath.get();
    List<TopicList.Row> rows = new ArrayList<>();
    for (var topics = routing.topicsAfter(after).iterator();
        topics.hasNext() && rows.size() < MORE_THAN_A_PAGE; ) {
      TopicState topic = topics.next();
      rows.add(
          new TopicList.Row(
              topic.name(), topic.subscribers(), topic.pathOn(path).toString(), topic.peers()));
    }
    answer(datagram, TopicList.page(rows, datagram.bytes().remaining()));
  }

  private void answer(Datagram request, Reply reply) {
    waiting.add(new Answer(request.local(), request.source(), reply));
  }

  /** Call after a commit. A SUBACK also waits for the peers to have heard of its topic. */
  public void acknowledge(Mesh mesh) {
    for (Answer answer : waiting) {
      Runnable send = () -> listeners.send(answer.from(), answer.to(), answer.reply().encode());
      if (answer.reply() instanceof Reply.Subscribed(String topic)) {
        mesh.whenPeersKnow(topic, send);
      } else {
        send.run();
      }
    }
    waiting.clear();
  }
}
