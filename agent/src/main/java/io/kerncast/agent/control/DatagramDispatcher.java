package io.kerncast.agent.control;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.catalog.TopicCatalog;
import io.kerncast.agent.catalog.UnknownTopicException;
import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.mesh.PeerMessage;
import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.sharedmemory.SharedMemoryService;
import io.kerncast.agent.socket.BrokerSockets;
import io.kerncast.agent.socket.SocketPath;
import io.kerncast.agent.subscriptions.LimitReachedException;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.Tunnel;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import io.kerncast.linux.Conntrack;
import io.kerncast.linux.UdpReceiver.Datagram;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Passes each datagram to the socket path, the request handler or the mesh, or counts its drop. */
public final class DatagramDispatcher {
  /** Marks a publish handed off by programs that predate the overflow queue, during an upgrade. */
  private static final short LEGACY_HANDOFF_MARK = (short) 0xffdc;

  private record PendingReply(
      InetSocketAddress from, InetSocketAddress to, Reply reply, int askedBytes) {}

  private final BrokerSockets sockets;
  private final SocketPath socketPath;
  private final PacketDispatcher packets;
  private final IcmpErrorHandler icmpErrors;
  private final RequestHandler requests;
  private final ServiceFlows flows;
  private final SharedMemoryService sharedMemory;
  private final TopicCatalog catalog;
  private final Mesh mesh;
  private final AgentCounters counters;
  private final ErrorRateLimiter errors = new ErrorRateLimiter();
  private final List<PendingReply> pendingReplies = new ArrayList<>();

  public DatagramDispatcher(
      BrokerSockets sockets,
      SocketPath socketPath,
      PacketDispatcher packets,
      IcmpErrorHandler icmpErrors,
      RequestHandler requests,
      ServiceFlows flows,
      SharedMemoryService sharedMemory,
      TopicCatalog catalog,
      Mesh mesh,
      AgentCounters counters) {
    this.sockets = sockets;
    this.socketPath = socketPath;
    this.packets = packets;
    this.icmpErrors = icmpErrors;
    this.requests = requests;
    this.flows = flows;
    this.sharedMemory = sharedMemory;
    this.catalog = catalog;
    this.mesh = mesh;
    this.counters = counters;
  }

  public void dispatch(Datagram datagram, AccessPolicy policy, long nowNanos) {
    ByteBuffer bytes = datagram.bytes();
    if (!datagram.unicast() && !packets.isNetworkFeed(datagram, policy)) {
      counters.add(AgentCounter.NOT_UNICAST);
    } else if (isSourceRefused(datagram, policy)) {
      counters.add(AgentCounter.SOURCE_REFUSED);
    } else if (!policy.isBrokerPort(datagram.local().getPort())) {
      serveRaw(datagram);
    } else if (bytes.remaining() > Long.BYTES
        && bytes.getShort(bytes.position()) == LEGACY_HANDOFF_MARK) {
      counters.add(AgentCounter.STALE_RECEIPT);
    } else if (PeerMessage.resembles(bytes)) {
      servePeer(datagram, policy, nowNanos);
    } else if (Tunnel.resembles(bytes) && policy.isRelay(datagram.source())) {
      packets.onTunneled(bytes, policy);
    } else if (datagram.fromABroker()
        && !policy.isRelay(datagram.source())
        && !isUpstreamsPublish(datagram)) {
      counters.add(AgentCounter.LOOP);
    } else {
      serveClient(datagram, policy, nowNanos);
    }
  }

  private static boolean isSourceRefused(Datagram datagram, AccessPolicy policy) {
    InetAddress source = datagram.source().getAddress();
    // What the node sends to one of its addresses seems to arrive by that address's device.
    return (policy.pods().isSpoofed(datagram.device(), source) && !policy.isOwn(source))
        || (!policy.allowsSource(source) && !RequestHandler.isOwnInquiry(datagram, policy));
  }

  private void serveRaw(Datagram datagram) {
    String topic = catalog.nameOfPort(datagram.local().getPort()).orElse(null);
    if (topic == null) {
      counters.add(AgentCounter.UNKNOWN_TOPIC);
    } else {
      socketPath.publishRaw(topic, datagram);
    }
  }

  private boolean isUpstreamsPublish(Datagram datagram) {
    try {
      return Request.decode(datagram.bytes()) instanceof Request.Publish publish
          && catalog
              .nameOf(publish.topic())
              .filter(name -> catalog.rulesOf(name).isUpstream(datagram.source().getAddress()))
              .isPresent();
    } catch (RequestException e) {
      return false;
    }
  }

  /** A former peer is told to stop: its copies would pass for publishes, and be relayed again. */
  private void servePeer(Datagram datagram, AccessPolicy policy, long nowNanos) {
    if (policy.isPeer(datagram.source())) {
      PeerMessage message = PeerMessage.decode(datagram.bytes()).orElse(null);
      if (message instanceof PeerMessage.Closed(InetSocketAddress endpoint)) {
        icmpErrors.onPortClosedAtPeer(endpoint);
      } else if (message != null) {
        mesh.receive(datagram.source().getAddress(), message, nowNanos);
      }
      return;
    }
    counters.add(AgentCounter.PEER_REFUSED);
    if (policy.isBrokerPort(datagram.source().getPort())
        && PeerMessage.decode(datagram.bytes()).orElse(null) instanceof PeerMessage.Sum
        && errors.tryAcquire(datagram.source().getAddress(), nowNanos)) {
      sockets.send(datagram.local(), datagram.source(), new PeerMessage.Bye().encode());
    }
  }

  private static boolean dependsOnItsSource(Request request) {
    return request instanceof Request.Subscribe
        || request instanceof Request.Unsubscribe
        || request instanceof Request.Ring;
  }

  private void serveClient(Datagram datagram, AccessPolicy policy, long nowNanos) {
    Request request;
    try {
      request = Request.decode(datagram.bytes());
    } catch (RequestException e) {
      refuse(datagram, e.reply(), AgentCounter.MALFORMED, nowNanos);
      return;
    }
    if (dependsOnItsSource(request)
        && !flows.admit(new Conntrack.Flow(datagram.source(), datagram.local()))) {
      return;
    }
    try {
      switch (request) {
        case Request.Publish publish ->
            socketPath.publish(
                catalog.require(publish.topic()),
                datagram,
                publish.verb(),
                Channel.resembles(publish.topic()) ? Framing.CHANNEL : Framing.NAME,
                publish.message().remaining(),
                policy.isRelay(datagram.source()));
        case Request.Register(String topic) ->
            answer(datagram, requests.register(topic, datagram, nowNanos));
        case Request.Subscribe subscribe ->
            answer(datagram, requests.subscribe(subscribe, datagram, policy, nowNanos));
        case Request.Unsubscribe(String filter) ->
            answer(datagram, requests.unsubscribe(filter, datagram));
        case Request.ChannelOf(String topic) -> answer(datagram, requests.channelOf(topic));
        case Request.Probe probe ->
            answer(datagram, requests.probe(probe, datagram.source().getAddress(), nowNanos));
        case Request.Ring(long namespace) -> requestRing(datagram, namespace, policy);
        case Request.Inquiry inquiry ->
            answer(datagram, requests.answer(inquiry, datagram, policy));
      }
    } catch (UnknownTopicException e) {
      refuse(
          datagram, failure(ErrorCode.TOPIC, e.getMessage()), AgentCounter.UNKNOWN_TOPIC, nowNanos);
    } catch (LimitReachedException e) {
      refuse(
          datagram,
          failure(ErrorCode.LIMIT, e.getMessage()),
          AgentCounter.REQUEST_REFUSED,
          nowNanos);
    } catch (RequestException e) {
      refuse(datagram, e.reply(), AgentCounter.REQUEST_REFUSED, nowNanos);
    }
  }

  private void requestRing(Datagram request, long namespace, AccessPolicy policy) {
    int askedBytes = request.bytes().remaining();
    sharedMemory.request(
        request.source(),
        namespace,
        policy,
        reply ->
            pendingReplies.add(
                new PendingReply(request.local(), request.source(), reply, askedBytes)));
  }

  private static Reply failure(ErrorCode code, String cause) {
    return new Reply.Failure(code.word(), cause);
  }

  private void refuse(Datagram datagram, Reply error, AgentCounter reason, long nowNanos) {
    counters.add(reason);
    if (!Reply.resembles(datagram.bytes())
        && !datagram.fromABroker()
        && errors.tryAcquire(datagram.source().getAddress(), nowNanos)) {
      answer(datagram, error);
    }
  }

  private void answer(Datagram request, Reply reply) {
    if (reply instanceof Reply.Cookie) {
      counters.add(AgentCounter.COOKIE_REQUIRED);
    }
    pendingReplies.add(
        new PendingReply(request.local(), request.source(), reply, request.bytes().remaining()));
  }

  /**
   * Sends the replies, which have waited until their requests are in effect. A SUBACK also waits
   * for the peers to acknowledge its filter.
   */
  public void sendReplies() {
    for (PendingReply answer : pendingReplies) {
      byte[] bytes = ReplyEncoder.encode(answer.reply(), answer.askedBytes());
      Runnable send =
          () -> {
            flows.keepAlive(answer.to());
            sockets.send(answer.from(), answer.to(), bytes);
          };
      if (answer.reply() instanceof Reply.Subscribed(String filter)) {
        mesh.afterPeersAck(filter, send);
      } else {
        send.run();
      }
    }
    pendingReplies.clear();
  }
}
