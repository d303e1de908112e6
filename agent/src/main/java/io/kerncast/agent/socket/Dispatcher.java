package io.kerncast.agent.socket;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.mesh.PeerMessage;
import io.kerncast.agent.metrics.Count;
import io.kerncast.agent.metrics.Counts;
import io.kerncast.agent.routing.Receipts;
import io.kerncast.bpf.linux.UdpReceiver.Datagram;
import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import java.nio.ByteBuffer;

/**
 * Takes each datagram that reaches the agent to where it belongs, or counts why it goes nowhere.
 */
public final class Dispatcher {
  private final Listeners listeners;
  private final SocketPath socketPath;
  private final ClientRequests requests;
  private final Mesh mesh;
  private final Counts counts;
  private final ErrorBudget errors = new ErrorBudget();

  public Dispatcher(
      Listeners listeners,
      SocketPath socketPath,
      ClientRequests requests,
      Mesh mesh,
      Counts counts) {
    this.listeners = listeners;
    this.socketPath = socketPath;
    this.requests = requests;
    this.mesh = mesh;
    this.counts = counts;
  }

  public void dispatch(Datagram datagram, AccessPolicy policy, long nowNanos) {
    ByteBuffer bytes = datagram.bytes();
    if (!datagram.unicast()) {
      counts.add(Count.NOT_UNICAST);
    } else if (!policy.allowsSource(datagram.source().getAddress())) {
      counts.add(Count.SOURCE_REFUSED);
    } else if (Receipts.startsWithOne(bytes)) {
      socketPath.finish(bytes);
    } else if (!PeerMessage.resembles(bytes)) {
      serve(datagram, policy, nowNanos);
    } else if (policy.isPeer(datagram.source())) {
      mesh.receive(datagram.source().getAddress(), bytes, nowNanos);
    } else {
      turnAway(datagram, policy, nowNanos);
    }
  }

  /** A former peer must stop sending: its copies would pass for publishes, and be relayed again. */
  private void turnAway(Datagram datagram, AccessPolicy policy, long nowNanos) {
    counts.add(Count.PEER_REFUSED);
    if (policy.isBrokerPort(datagram.source().getPort())
        && PeerMessage.decode(datagram.bytes()).orElse(null) instanceof PeerMessage.Sum
        && errors.trySpend(datagram.source().getAddress(), nowNanos)) {
      listeners.send(datagram.local(), datagram.source(), new PeerMessage.Bye().encode());
    }
  }

  private void serve(Datagram datagram, AccessPolicy policy, long nowNanos) {
    try {
      switch (Request.decode(datagram.bytes())) {
        case Request.Publish(_, String topic, _) ->
            socketPath.publish(topic, policy.isRelay(datagram.source()), datagram.bytes());
        case Request.Register(String topic) -> requests.register(topic, datagram, nowNanos);
        case Request.Subscribe request -> requests.subscribe(request, datagram, policy, nowNanos);
        case Request.Unsubscribe(String topic) -> requests.unsubscribe(topic, datagram);
        case Request.ChannelOf _ ->
            throw new RequestException(ErrorCode.MALFORMED, "there are no channels");
        case Request.Topics(String after) -> requests.list(after, datagram);
      }
    } catch (RequestException e) {
      boolean wellFormed = e.code() == ErrorCode.LIMIT || e.code() == ErrorCode.REFUSED;
      counts.add(wellFormed ? Count.REQUEST_REFUSED : Count.MALFORMED);
      if (!Reply.resembles(datagram.bytes())
          && errors.trySpend(datagram.source().getAddress(), nowNanos)) {
        listeners.send(datagram.local(), datagram.source(), e.reply().encode());
      }
    }
  }
}
