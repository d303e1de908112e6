package io.kerncast.agent.socket;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.catalog.Catalog;
import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.mesh.PeerMessage;
import io.kerncast.agent.metrics.Count;
import io.kerncast.agent.metrics.Counts;
import io.kerncast.agent.queue.Datagrams;
import io.kerncast.bpf.plane.Form;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import io.kerncast.client.wire.Verb;
import io.kerncast.linux.UdpReceiver.Datagram;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Takes each datagram that reaches the agent to where it belongs, or counts why it goes nowhere.
 */
public final class Dispatcher {
  /** How the programs of release 0.1.0 mark a publish that they hand up, during an upgrade. */
  private static final short RECEIPT_MARK = (short) 0xffdc;

  private record Answer(
      InetSocketAddress from, InetSocketAddress to, Reply reply, int askedBytes) {}

  private final Listeners listeners;
  private final SocketPath socketPath;
  private final ClientRequests requests;
  private final Catalog catalog;
  private final Mesh mesh;
  private final Counts counts;
  private final ErrorBudget errors = new ErrorBudget();
  private final List<Answer> waiting = new ArrayList<>();

  public Dispatcher(
      Listeners listeners,
      SocketPath socketPath,
      ClientRequests requests,
      Catalog catalog,
      Mesh mesh,
      Counts counts) {
    this.listeners = listeners;
    this.socketPath = socketPath;
    this.requests = requests;
    this.catalog = catalog;
    this.mesh = mesh;
    this.counts = counts;
  }

  public void dispatch(Datagram datagram, AccessPolicy policy, long nowNanos) {
    ByteBuffer bytes = datagram.bytes();
    if (!datagram.unicast()) {
      counts.add(Count.NOT_UNICAST);
    } else if (!policy.allowsSource(datagram.source().getAddress())
        && !ClientRequests.isOwnInquiry(datagram, policy)) {
      counts.add(Count.SOURCE_REFUSED);
    } else if (!policy.isBrokerPort(datagram.local().getPort())) {
      serveRaw(datagram);
    } else if (bytes.remaining() > Long.BYTES && bytes.getShort(bytes.position()) == RECEIPT_MARK) {
      counts.add(Count.STALE_RECEIPT);
    } else if (PeerMessage.resembles(bytes)) {
      servePeer(datagram, policy, nowNanos);
    } else if (datagram.fromABroker() && !policy.isRelay(datagram.source())) {
      counts.add(Count.LOOP);
    } else {
      serveClient(datagram, policy, nowNanos);
    }
  }

  private void serveRaw(Datagram datagram) {
    String topic = catalog.nameOfPort(datagram.local().getPort()).orElse(null);
    if (datagram.fromABroker()) {
      counts.add(Count.LOOP);
    } else if (topic == null) {
      counts.add(Count.UNKNOWN_TOPIC);
    } else {
      socketPath.publish(
          topic,
          Datagrams.copyOf(Verb.PUBLISH, Form.RAW, datagram.bytes(), datagram.bytes().remaining()),
          datagram.source().getAddress(),
          false);
    }
  }

  /** A former peer is told to stop: its copies would pass for publishes, and be relayed again. */
  private void servePeer(Datagram datagram, AccessPolicy policy, long nowNanos) {
    if (policy.isPeer(datagram.source())) {
      mesh.receive(datagram.source().getAddress(), datagram.bytes(), nowNanos);
      return;
    }
    counts.add(Count.PEER_REFUSED);
    if (policy.isBrokerPort(datagram.source().getPort())
        && PeerMessage.decode(datagram.bytes()).orElse(null) instanceof PeerMessage.Sum
        && errors.trySpend(datagram.source().getAddress(), nowNanos)) {
      listeners.send(datagram.local(), datagram.source(), new PeerMessage.Bye().encode());
    }
  }

  private void serveClient(Datagram datagram, AccessPolicy policy, long nowNanos) {
    Request request;
    try {
      request = Request.decode(datagram.bytes());
    } catch (RequestException e) {
      refuse(datagram, e, Count.MALFORMED, nowNanos);
      return;
    }
    try {
      switch (request) {
        case Request.Publish publish ->
            socketPath.publish(
                catalog.require(publish.topic()),
                Datagrams.copyOf(
                    publish.verb(),
                    Channel.resembles(publish.topic()) ? Form.CHANNEL : Form.NAME,
                    datagram.bytes(),
                    publish.message().remaining()),
                datagram.source().getAddress(),
                policy.isRelay(datagram.source()));
        case Request.Register(String topic) ->
            answer(datagram, requests.register(topic, datagram, nowNanos));
        case Request.Subscribe subscribe ->
            answer(datagram, requests.subscribe(subscribe, datagram, policy, nowNanos));
        case Request.Unsubscribe(String filter) ->
            answer(datagram, requests.unsubscribe(filter, datagram));
        case Request.ChannelOf(String topic) -> answer(datagram, requests.channelOf(topic));
        case Request.Inquiry inquiry ->
            answer(datagram, requests.answer(inquiry, datagram, policy));
      }
    } catch (RequestException e) {
      boolean unknown = e.code() == ErrorCode.TOPIC;
      refuse(datagram, e, unknown ? Count.UNKNOWN_TOPIC : Count.REQUEST_REFUSED, nowNanos);
    }
  }

  private void refuse(Datagram datagram, RequestException error, Count reason, long nowNanos) {
    counts.add(reason);
    if (!Reply.resembles(datagram.bytes())
        && !datagram.fromABroker()
        && errors.trySpend(datagram.source().getAddress(), nowNanos)) {
      answer(datagram, error.reply());
    }
  }

  private void answer(Datagram request, Reply reply) {
    if (reply instanceof Reply.Cookie) {
      counts.add(Count.UNPROVEN);
    }
    waiting.add(new Answer(request.local(), request.source(), reply, request.bytes().remaining()));
  }

  /**
   * Call after a commit, so that what is acknowledged is in effect. A SUBACK also waits for the
   * peers to have heard of its filter.
   */
  public void sendAnswers() {
    for (Answer answer : waiting) {
      byte[] bytes = Replies.encode(answer.reply(), answer.askedBytes());
      Runnable send = () -> listeners.send(answer.from(), answer.to(), bytes);
      if (answer.reply() instanceof Reply.Subscribed(String filter)) {
        mesh.whenPeersKnow(filter, send);
      } else {
        send.run();
      }
    }
    waiting.clear();
  }
}
