package io.kerncast.edge.peer;

import static java.util.Objects.requireNonNull;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.edge.limits.MemoryPool;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.message.MqttTopics;
import io.kerncast.edge.metrics.EdgeDropReason;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.peer.PeerMessage.Ack;
import io.kerncast.edge.peer.PeerMessage.Assign;
import io.kerncast.edge.peer.PeerMessage.Decline;
import io.kerncast.edge.peer.PeerMessage.Members;
import io.kerncast.edge.peer.PeerMessage.Reply;
import io.kerncast.edge.peer.PeerMessage.Sync;
import io.kerncast.edge.queue.Outboxes;
import io.kerncast.edge.session.MemberCount;
import io.kerncast.edge.session.MqttSubscription;
import io.kerncast.edge.session.SharedSubscriptions;
import io.kerncast.edge.store.Store;
import java.util.HashSet;
import java.util.List;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.Executor;

/**
 * Gives each message to one member of each shared subscription that matches, on whichever edge.
 *
 * <p>The edge where a message is published chooses the member's edge, and keeps the message until
 * that edge has stored it. For a message that comes from UDP, the group's leader does the same.
 */
public final class GroupDispatcher {
  private final Peers peers;
  private final SharedSubscriptions local;
  private final Outboxes outboxes;
  private final MemoryPool sessionPool;
  private final Store store;
  private final Executor deliveries;
  private final EdgeMetrics metrics;
  private final GroupDirectory directory = new GroupDirectory();

  /** The search for a member that takes one message: first among those online, then among all. */
  private final class Assignment implements Peers.ReplyHandler {
    private final String group;
    private final ApplicationMessage message;
    private final Set<Long> tried = new HashSet<>();
    private boolean onlineOnly = true;
    private boolean isDeclined;

    Assignment(String group, ApplicationMessage message) {
      this.group = group;
      this.message = message;
    }

    void proceed() {
      for (OptionalLong next = nextEdge(); next.isPresent(); next = nextEdge()) {
        long edge = next.getAsLong();
        tried.add(edge);
        if (edge == peers.self() ? deliver(group, message, onlineOnly) : trySend(edge)) {
          return;
        }
      }
      metrics.drop(EdgeDropReason.NO_MEMBER);
    }

    private OptionalLong nextEdge() {
      OptionalLong next = directory.next(group, onlineOnly, tried);
      if (next.isPresent() || !onlineOnly) {
        return next;
      }
      onlineOnly = false;
      tried.clear();
      return nextEdge();
    }

    private boolean trySend(long edge) {
      if (!outboxes.memory().tryReserve(memoryBytes())) {
        return false;
      }
      isDeclined = false;
      peers.ask(List.of(edge), id -> new Assign(id, onlineOnly, group, message), this);
      return true;
    }

    private long memoryBytes() {
      return 512L + message.memoryBytes();
    }

    @Override
    public void onReply(Peers.Request request, long peer, Reply reply) {
      isDeclined = reply instanceof Decline;
      request.end();
    }

    /** An edge that has not answered may have delivered, so only QoS 1 allows another try. */
    @Override
    public void onEnd(boolean isComplete) {
      outboxes.memory().release(memoryBytes());
      if (isDeclined || (!isComplete && message.qos() == 1)) {
        deliveries.execute(this::proceed);
      } else if (!isComplete) {
        metrics.drop(EdgeDropReason.STREAM_BROKEN);
      }
    }
  }

  private final class Events implements Peers.Listener, SharedSubscriptions.Listener {
    @Override
    public void onMembersChanged(String group, MemberCount count) {
      if (count.total() == 0) {
        directory.remove(group, peers.self());
      } else {
        directory.put(group, peers.self(), count);
      }
      peers.alive().forEach(peer -> peers.send(peer, new Members(count, group)));
    }

    @Override
    public void onUnfinished(String group, ApplicationMessage message) {
      assign(List.of(group), message);
    }

    @Override
    public void onMessage(long peer, PeerMessage message) {
      switch (message) {
        case Members members -> onPeersMembers(peer, members.group(), members.count());
        case Assign assign -> deliveries.execute(() -> onAssign(peer, assign));
        case Sync _ ->
            directory
                .groupsAt(peers.self())
                .forEach(
                    group ->
                        peers.send(
                            peer,
                            new Members(
                                requireNonNull(directory.get(group, peers.self())), group)));
        default -> {}
      }
    }

    @Override
    public void onGone(long peer) {
      directory.groupsAt(peer).forEach(group -> onPeersMembers(peer, group, new MemberCount(0, 0)));
    }
  }

  /**
   * @param deliveries runs deliveries one after another, never one inside another
   */
  public GroupDispatcher(
      Peers peers,
      SharedSubscriptions local,
      Outboxes outboxes,
      MemoryPool sessionPool,
      Store store,
      Executor deliveries,
      EdgeMetrics metrics) {
    this.peers = peers;
    this.local = local;
    this.outboxes = outboxes;
    this.sessionPool = sessionPool;
    this.store = store;
    this.deliveries = deliveries;
    this.metrics = metrics;
    Events events = new Events();
    peers.addListener(events);
    local.setListener(events);
  }

  /** The groups whose filters match, whichever edges their members are at. */
  public List<String> matching(String topic) {
    return directory.matching(topic);
  }

  /** The matching groups for which this edge assigns the messages that nobody has assigned. */
  public List<String> ledHere(String topic) {
    return matching(topic).stream()
        .filter(group -> directory.isLeader(group, peers.self()))
        .toList();
  }

  public void assign(List<String> groups, ApplicationMessage message) {
    groups.forEach(group -> deliveries.execute(new Assignment(group, message)::proceed));
  }

  private boolean deliver(String group, ApplicationMessage message, boolean onlineOnly) {
    boolean isTaken = local.deliver(group, message, onlineOnly);
    outboxes.enforceMemoryLimit();
    return isTaken;
  }

  private void onAssign(long peer, Assign assign) {
    if (TopicFilter.matches(MqttTopics.withoutShareName(assign.group()), assign.message().topic())
        && deliver(assign.group(), assign.message(), assign.onlineOnly())) {
      store.whenStored(() -> peers.send(peer, new Ack(assign.requestId())));
    } else {
      peers.send(peer, new Decline(assign.requestId()));
    }
  }

  private void onPeersMembers(long peer, String group, MemberCount count) {
    boolean isKnown = directory.get(group, peer) != null;
    long bytes = new MqttSubscription(group, 0, false, false, 0).memoryBytes();
    if (count.total() > 0 && (isKnown || sessionPool.tryReserve(bytes))) {
      directory.put(group, peer, count);
    } else if (isKnown) {
      directory.remove(group, peer);
      sessionPool.release(bytes);
    }
  }
}
