package io.kerncast.agent.mesh;

import static java.util.stream.Collectors.toSet;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.subscriptions.GroupMember;
import io.kerncast.agent.subscriptions.GroupMembers;
import io.kerncast.agent.subscriptions.LeaseTable;
import io.kerncast.agent.subscriptions.QueueGroup;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.pins.SubscriptionStore;
import io.kerncast.client.net.Endpoints;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jboss.logging.Logger;

/**
 * Exchanges interests with the peers. A node's interests are the names, channels and filters that
 * it has local subscribers for, and its members of queue groups.
 *
 * <p>A change is sent at once. A checksum follows every second, and a peer that finds it wrong asks
 * for a resync. So an update that was lost is repaired within about a second, and an idle mesh
 * costs one small datagram for each peer and second, however many topics there are.
 */
public final class Mesh {
  public static final int MAX_PEERS = io.kerncast.crds.Peer.MAX;

  /** Resyncs can be long, so only this many are asked for in a second. */
  private static final int RESYNCS_PER_SECOND = 32;

  private static final Logger LOG = Logger.getLogger(Mesh.class);

  public interface Transport {
    void send(InetSocketAddress from, InetSocketAddress to, byte[] datagram);
  }

  private final SubscriptionTable table;
  private final GroupMembers members;
  private final LeaseTable leases;
  private final SubscriptionStore store;
  private final Transport transport;
  private final Map<InetAddress, MeshPeer> peers = new HashMap<>();
  private final Set<InetAddress> live = new HashSet<>();
  private final InterestSet interests = new InterestSet();
  private final Map<String, Set<String>> announcedMembers = new HashMap<>();
  private final Set<String> added = new HashSet<>();
  private final Set<String> removed = new HashSet<>();
  private final Map<MeshPeer, Long> pendingAcks = new HashMap<>();
  private final PeerAckBarrier ackBarrier = new PeerAckBarrier();
  private int resyncsLeft = RESYNCS_PER_SECOND;
  private long triedAtCapacityVersion;

  public Mesh(
      SubscriptionTable table,
      GroupMembers members,
      LeaseTable leases,
      SubscriptionStore store,
      Transport transport) {
    this.members = members;
    this.table = table;
    this.leases = leases;
    this.store = store;
    this.transport = transport;
  }

  /** Follows the policy's peers and port. */
  public void setPolicy(AccessPolicy policy, long nowNanos) {
    for (MeshPeer peer : List.copyOf(peers.values())) {
      InetAddress address = peer.endpoint().getAddress();
      if (!policy.peers().contains(address) || peer.endpoint().getPort() != policy.firstPort()) {
        removePeer(peer);
      }
    }

    for (InetAddress address : policy.peers()) {
      InetSocketAddress endpoint = new InetSocketAddress(address, policy.firstPort());
      peers.computeIfAbsent(
          address,
          _ ->
              new MeshPeer(
                  endpoint, policy.sourceForPeer(endpoint), table, leases, store, nowNanos));
    }
  }

  /** Tells every peer to stop sending, as this node leaves the broker for good. */
  public void leave() {
    List.copyOf(peers.values()).forEach(this::removePeer);
  }

  private void removePeer(MeshPeer peer) {
    send(peer, List.of(new PeerMessage.Bye()));
    peer.leave();
    peers.remove(peer.endpoint().getAddress());
    live.remove(peer.endpoint().getAddress());
  }

  /** Restores a peer's stored interest, or deletes it if the node is no longer a peer. */
  public void restore(SubscriptionStore.Entry stored) {
    SubscriptionStore.Key key = stored.key();
    InetSocketAddress endpoint = key.grouped() ? stored.via() : key.subscriber();
    MeshPeer peer = peers.get(endpoint.getAddress());
    if (peer != null && peer.endpoint().equals(endpoint)) {
      peer.add(
          key.grouped()
              ? new GroupMember(
                      new QueueGroup(stored.group()),
                      key.topic(),
                      key.subscriber(),
                      Objects.requireNonNull(stored.service()))
                  .word()
              : key.topic());
    } else {
      store.remove(key);
    }
  }

  /**
   * Updates this node's interest in the names, channels and filters whose subscriptions changed.
   */
  public void onSubscriptionsChanged(Set<String> changed) {
    for (String filter : changed) {
      setInterest(filter, table.hasLocalSubscribers(filter));
      Set<String> before = Objects.requireNonNullElse(announcedMembers.remove(filter), Set.of());
      // A word that peers cannot read, as for port 0, would keep the checksums apart for good.
      Set<String> now =
          members.of(filter).stream()
              .map(GroupMember::word)
              .filter(word -> GroupMember.parse(word).isPresent())
              .collect(toSet());
      before.forEach(member -> setInterest(member, now.contains(member)));
      now.forEach(member -> setInterest(member, true));
      if (!now.isEmpty()) {
        announcedMembers.put(filter, now);
      }
    }
  }

  private void setInterest(String interest, boolean wanted) {
    if (wanted ? interests.add(interest) : interests.remove(interest)) {
      (wanted ? added : removed).add(interest);
      (wanted ? removed : added).remove(interest);
    }
  }

  /** False while a live peer runs a release without queue groups. */
  public boolean allPeersKnowGroups(long nowNanos) {
    return peers.values().stream().noneMatch(peer -> peer.lacksGroups() && peer.isLive(nowNanos));
  }

  public void receive(InetAddress from, PeerMessage message, long nowNanos) {
    MeshPeer peer = peers.get(from);
    if (peer == null) {
      return;
    }
    boolean returning = !peer.isLive(nowNanos);
    switch (message) {
      case PeerMessage.Add(List<String> filters) -> filters.forEach(peer::add);
      case PeerMessage.Delete(List<String> filters) -> filters.forEach(peer::remove);
      case PeerMessage.Ok(long round) -> peer.onAck(round);
      case PeerMessage.Closed _ -> {}
      case PeerMessage.Bye() -> {
        if (peer.onBye()) {
          LOG.warnf("Peer %s does not know this node", Endpoints.format(from));
        }
        return;
      }
      case PeerMessage.Ask() -> {
        send(peer, PeerMessage.inParts(interests.names(), PeerMessage.Add::new));
        sendSum(peer);
      }
      case PeerMessage.Sum sum -> compare(peer, sum);
    }
    peer.renew(nowNanos);
    if (returning) {
      sendSum(peer);
    }
  }

  private void compare(MeshPeer peer, PeerMessage.Sum sum) {
    if (peer.agreesWith(sum)) {
      if (sum.round() != 0) {
        pendingAcks.put(peer, sum.round());
      }
    } else {
      requestResync(peer);
    }
  }

  /** Asks new peers for their interests at once, without waiting for their first heartbeat. */
  public void syncWithNewPeers() {
    peers.values().stream().filter(MeshPeer::isNew).forEach(this::requestResync);
  }

  private void requestResync(MeshPeer peer) {
    if (resyncsLeft > 0) {
      resyncsLeft--;
      peer.beginResync();
      send(peer, List.of(new PeerMessage.Ask()));
    }
  }

  /** Acknowledges the peers' updates, which routing has committed by now, and sends this node's. */
  public void flush(long nowNanos) {
    pendingAcks.forEach((peer, round) -> send(peer, List.of(new PeerMessage.Ok(round))));
    pendingAcks.clear();
    if (!peers.isEmpty() && !(added.isEmpty() && removed.isEmpty())) {
      List<PeerMessage> updates = new ArrayList<>(PeerMessage.inParts(added, PeerMessage.Add::new));
      updates.addAll(PeerMessage.inParts(removed, PeerMessage.Delete::new));
      if (!added.isEmpty()) {
        List<String> filters =
            added.stream()
                .map(word -> GroupMember.parse(word).map(GroupMember::filter).orElse(word))
                .toList();
        updates.add(interests.sum(ackBarrier.start(filters, nowNanos)));
      }
      peers.values().forEach(peer -> send(peer, updates));
    }
    added.clear();
    removed.clear();
    ackBarrier.finish(
        round ->
            peers.values().stream()
                .allMatch(peer -> peer.hasAcked(round) || !peer.isLive(nowNanos)),
        nowNanos);
  }

  /** Tells every peer that an endpoint's port is closed. */
  public void announceClosed(InetSocketAddress endpoint) {
    peers.values().forEach(peer -> send(peer, List.of(new PeerMessage.Closed(endpoint))));
  }

  /** The peers that have been heard lately, or are too new to have been. */
  public Stream<InetAddress> presentPeers(long nowNanos) {
    return peers.values().stream()
        .filter(peer -> peer.isPresent(nowNanos))
        .map(peer -> peer.endpoint().getAddress());
  }

  /** Runs the work when every live peer has acknowledged the interest, or after a timeout. */
  public void afterPeersAck(String filter, Runnable work) {
    ackBarrier.after(filter, work);
  }

  /** Call every second, after {@link #flush}. */
  public void heartbeat(long nowNanos) {
    resyncsLeft = RESYNCS_PER_SECOND;
    boolean mayHaveCapacity = triedAtCapacityVersion != table.capacityVersion();
    triedAtCapacityVersion = table.capacityVersion();
    peers.forEach(
        (address, peer) -> {
          sendSum(peer);
          peer.expire(nowNanos);
          if (mayHaveCapacity) {
            peer.retryRefused();
          }
          if (peer.isLive(nowNanos) ? live.add(address) : live.remove(address)) {
            LOG.infof(
                "Peer %s is %s",
                Endpoints.format(address), live.contains(address) ? "up" : "silent");
          }
        });
  }

  public int peers() {
    return peers.size();
  }

  public int livePeers() {
    return live.size();
  }

  public List<InetAddress> silentPeers() {
    return peers.keySet().stream().filter(address -> !live.contains(address)).toList();
  }

  /** When each peer was last heard, or else when it became a peer. */
  public Map<InetAddress, Long> lastHeardNanos() {
    Map<InetAddress, Long> times = HashMap.newHashMap(peers.size());
    peers.forEach((address, peer) -> times.put(address, peer.lastHeardNanos()));
    return times;
  }

  /** The number of peers' subscriptions that the limits have refused. */
  public int refused() {
    return peers.values().stream().mapToInt(MeshPeer::refusedFilters).sum();
  }

  private void sendSum(MeshPeer peer) {
    send(peer, List.of(interests.sum(ackBarrier.latest())));
  }

  private void send(MeshPeer peer, List<PeerMessage> messages) {
    for (PeerMessage message : messages) {
      transport.send(peer.via(), peer.endpoint(), message.encode());
    }
  }
}
