package io.kerncast.edge.peer;

import io.kerncast.edge.bridge.BridgeMessage;
import io.kerncast.edge.bridge.BrokerPublisher;
import io.kerncast.edge.metrics.EdgeDropReason;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.peer.PeerMessage.Ack;
import io.kerncast.edge.peer.PeerMessage.Bye;
import io.kerncast.edge.peer.PeerMessage.Ping;
import io.kerncast.edge.peer.PeerMessage.Reply;
import io.kerncast.edge.peer.PeerMessage.Sync;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.SequencedSet;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Knows which other edges are alive, and exchanges requests and replies with them.
 *
 * <p>Each edge sends a heartbeat to all. Everything else goes to one edge's inbox, in a stream, and
 * so arrives in order. Time is counted in ticks, so that a pause of this process expires no peer.
 */
public final class Peers {
  public static final int TICK_MILLIS = 250;

  /** A peer that has been silent for this long is taken for dead. */
  static final int SILENCE_TICKS = 16;

  /** A request that has had no reply for this long is given up. */
  static final int REQUEST_TICKS = 40;

  /** The second tick after the start comes more than a whole heartbeat interval after it. */
  private static final int DISCOVERY_TICKS = 2;

  private static final int MAX_PEERS = 256;
  private static final Logger LOG = LoggerFactory.getLogger(Peers.class);

  /** A part of the edge that talks to its like at the other edges. */
  interface Listener {
    /** Gets every message that is not a reply, and ignores those of other listeners. */
    void onMessage(long peer, PeerMessage message);

    default void onGone(long peer) {}
  }

  /** Gets what comes of one request. */
  interface ReplyHandler {
    default void onReply(Request request, long peer, Reply reply) {}

    /** Called once. {@code isComplete} is false if a peer has died or has not answered in time. */
    void onEnd(boolean isComplete);
  }

  /** A request that some peers have yet to acknowledge. */
  final class Request {
    private final long id = ++lastRequestId;
    private final Set<Long> awaited;
    private final ReplyHandler handler;
    private long lastReplyTick = ticks;
    private boolean isComplete = true;

    private Request(Collection<Long> peers, ReplyHandler handler) {
      this.awaited = new HashSet<>(peers);
      this.handler = handler;
    }

    /** Stops waiting, and tells the handler. */
    void end() {
      if (requests.remove(id) != null) {
        handler.onEnd(isComplete);
      }
    }

    private void stopAwaiting(long peer, boolean hasAnswered) {
      if (awaited.remove(peer)) {
        isComplete &= hasAnswered;
        if (awaited.isEmpty()) {
          end();
        }
      }
    }
  }

  private final long self;
  private final BrokerPublisher broker;
  private final EdgeMetrics metrics;
  private final List<Listener> listeners = new ArrayList<>();
  private final Map<Long, Long> lastHeardTicks = new LinkedHashMap<>();
  private final Map<Long, Request> requests = new LinkedHashMap<>();
  private final CompletableFuture<@Nullable Void> synced = new CompletableFuture<>();

  /** The peers that have said goodbye, whose last datagrams must not bring them back. */
  private final SequencedSet<Long> stopped = new LinkedHashSet<>();

  private long lastRequestId;
  private long ticks;
  private long discoveredAtTick = Long.MAX_VALUE;
  private int pendingSyncs;
  private boolean hasStarted;
  private boolean hasLeft;

  public Peers(long self, BrokerPublisher broker, EdgeMetrics metrics) {
    this.self = self;
    this.broker = broker;
    this.metrics = metrics;
    metrics.gauge("peers", lastHeardTicks::size);
  }

  void addListener(Listener listener) {
    listeners.add(listener);
  }

  /** This edge's identifier, which is new at each start. */
  public long self() {
    return self;
  }

  List<Long> alive() {
    return List.copyOf(lastHeardTicks.keySet());
  }

  /** Announces this edge, whose inbox must be subscribed by now. */
  public void start() {
    hasStarted = true;
    discoveredAtTick = ticks + DISCOVERY_TICKS;
    broker.send(new BridgeMessage.Hello(self));
  }

  /** Completes once the edges that were alive at the start have described their state. */
  public CompletableFuture<@Nullable Void> synced() {
    return synced;
  }

  /** Tells the others not to wait for this edge any more. */
  public void leave() {
    alive().forEach(peer -> send(peer, new Bye()));
    hasLeft = true;
  }

  public void tick() {
    ticks++;
    if (hasStarted && !hasLeft) {
      broker.send(new BridgeMessage.Hello(self));
    }
    for (long peer : alive()) {
      if (ticks - lastHeardTicks.getOrDefault(peer, ticks) > SILENCE_TICKS) {
        remove(peer, "is silent");
      }
    }
    for (Request request : List.copyOf(requests.values())) {
      if (ticks - request.lastReplyTick > REQUEST_TICKS) {
        request.isComplete = false;
        request.end();
      }
    }
    checkSynced();
  }

  private void checkSynced() {
    if (ticks >= discoveredAtTick && pendingSyncs == 0) {
      synced.complete(null);
    }
  }

  void send(long peer, PeerMessage message) {
    broker.send(new BridgeMessage.Direct(self, peer, PeerCodec.encode(message), message.content()));
  }

  /** Sends the message for a new request identifier. With no live peer, it ends at once. */
  void ask(Collection<Long> peers, LongFunction<PeerMessage> question, ReplyHandler handler) {
    Request request = new Request(peers, handler);
    request.isComplete = !request.awaited.retainAll(lastHeardTicks.keySet());
    if (request.awaited.isEmpty()) {
      handler.onEnd(request.isComplete);
      return;
    }
    requests.put(request.id, request);
    PeerMessage message = question.apply(request.id);
    request.awaited.forEach(peer -> send(peer, message));
  }

  /** Runs the task once every live peer has handled what this edge has sent it so far. */
  public void whenHandled(Runnable task) {
    ask(alive(), Ping::new, _ -> task.run());
  }

  public void onHello(BridgeMessage.Hello hello) {
    var _ = hear(hello.from());
  }

  public void onDirect(BridgeMessage.Direct direct) {
    long peer = direct.from();
    if (direct.to() != self || !hear(peer)) {
      return;
    }
    PeerMessage message = PeerCodec.decode(direct).orElse(null);
    switch (message) {
      case null -> metrics.drop(EdgeDropReason.MALFORMED);
      case Bye _ -> onBye(peer);
      case Ping ping -> send(peer, new Ack(ping.requestId()));
      case Reply reply -> onReply(peer, reply);
      default -> {
        listeners.forEach(listener -> listener.onMessage(peer, message));
        if (message instanceof Sync sync) {
          send(peer, new Ack(sync.requestId()));
        }
      }
    }
  }

  private void onBye(long peer) {
    stopped.add(peer);
    if (stopped.size() > MAX_PEERS) {
      stopped.removeFirst();
    }
    remove(peer, "has stopped");
  }

  private void onReply(long peer, Reply reply) {
    Request request = requests.get(reply.requestId());
    if (request != null && request.awaited.contains(peer)) {
      request.lastReplyTick = ticks;
      if (reply instanceof Ack) {
        request.stopAwaiting(peer, true);
      } else {
        request.handler.onReply(request, peer, reply);
      }
    }
  }

  /** Returns whether the sender is a peer. One that is new, or back, is asked for its state. */
  private boolean hear(long peer) {
    boolean isKnown = lastHeardTicks.containsKey(peer);
    if (!hasStarted
        || hasLeft
        || peer == self
        || stopped.contains(peer)
        || (!isKnown && lastHeardTicks.size() >= MAX_PEERS)) {
      return false;
    }
    lastHeardTicks.put(peer, ticks);
    if (!isKnown) {
      LOG.info("Edge {} has joined", HexFormat.of().toHexDigits(peer));
      pendingSyncs++;
      ask(
          List.of(peer),
          Sync::new,
          _ -> {
            pendingSyncs--;
            checkSynced();
          });
    }
    return true;
  }

  private void remove(long peer, String cause) {
    LOG.info("Edge {} {}", HexFormat.of().toHexDigits(peer), cause);
    lastHeardTicks.remove(peer);
    listeners.forEach(listener -> listener.onGone(peer));
    List.copyOf(requests.values()).forEach(request -> request.stopAwaiting(peer, false));
  }
}
