package io.kerncast.agent.routing;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.subscriptions.Member;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.agent.subscriptions.SubscriptionTable.Snapshot;
import io.kerncast.bpf.plane.DataPlane;
import io.kerncast.bpf.plane.RouteKey;
import io.kerncast.crds.Hook;
import java.net.Inet6Address;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.SequencedSet;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Keeps each topic's routes, in the kernel and for the socket path, in step with its members. */
public final class RoutingTable {
  /** How many names that only publishers know get a route that drops them in the kernel. */
  public static final int MAX_UNWANTED = 1024;

  /** The recipients that one step of background work may cover, so that requests wait little. */
  private static final int SLICE = 512;

  private static final List<Boolean> BOTH = List.of(false, true);

  private record Audiences(Audience direct, Audience relayed) {}

  private final SubscriptionTable subscriptions;
  private final NodeNetwork network;
  private final BiConsumer<String, Optional<TopicState>> listener;
  private final Receipts receipts = new Receipts();
  private final NavigableMap<String, TopicState> states = new TreeMap<>();
  private final Map<String, Audiences> audiences = new HashMap<>();
  private final SequencedSet<String> unwanted = new LinkedHashSet<>();
  private final SequencedSet<String> backlog = new LinkedHashSet<>();
  private AccessPolicy policy;
  private @Nullable KernelRoutes kernel;

  /** The listener hears of each topic whose state has changed, or that has gone. */
  public RoutingTable(
      SubscriptionTable subscriptions,
      NodeNetwork network,
      AccessPolicy policy,
      BiConsumer<String, Optional<TopicState>> listener) {
    this.subscriptions = subscriptions;
    this.network = network;
    this.policy = policy;
    this.listener = listener;
  }

  /** Fills a new plane with every route before it returns. */
  public void fill(Optional<DataPlane> plane) {
    if (kernel != null) {
      kernel.abandon();
    }
    kernel = plane.map(loaded -> new KernelRoutes(loaded, receipts)).orElse(null);
    backlog.addAll(subscriptions.takeChanged());
    refreshAll();
    while (hasBacklog()) {
      route(backlog.removeFirst());
    }
  }

  public void use(AccessPolicy policy) {
    this.policy = policy;
    refreshAll();
  }

  public void xdpDevicesChanged() {
    if (kernel != null) {
      kernel.xdpDevicesChanged();
    }
    refreshAll();
  }

  /** Has every topic routed again, in the background. */
  public void refreshAll() {
    backlog.addAll(states.keySet());
    backlog.addAll(unwanted);
  }

  /** The same for some topics, which go first. */
  public void refresh(Collection<String> topics) {
    topics.forEach(backlog::addFirst);
  }

  /** Puts all changed subscriptions into effect, and does a slice of the background work. */
  public void commit() {
    for (String topic : subscriptions.takeChanged()) {
      backlog.remove(topic);
      route(topic);
    }
    for (int work = 0; work < SLICE && hasBacklog(); ) {
      work += 1 + route(backlog.removeFirst());
    }
  }

  public boolean hasBacklog() {
    return !backlog.isEmpty();
  }

  /** Who gets a publish that no program has served. */
  public Audience audience(String topic, boolean relayed) {
    Audiences found = audiences.get(topic);
    if (found != null) {
      return relayed ? found.relayed() : found.direct();
    }
    if (kernel != null && unwanted.add(topic)) {
      route(topic);
      if (unwanted.size() > MAX_UNWANTED) {
        route(unwanted.removeFirst());
      }
    }
    return Audience.NOBODY;
  }

  public Receipts receipts() {
    return receipts;
  }

  /** A live view, by name. */
  public Collection<TopicState> topicsAfter(String name) {
    return states.tailMap(name, false).values();
  }

  /** Returns how many members the topic has. */
  private int route(String topic) {
    Optional<Snapshot> snapshot = subscriptions.snapshot(topic);
    List<Member> members = snapshot.map(Snapshot::members).orElse(List.of());
    Audience direct = audience(topic, members);
    Audience relayed =
        members.stream().allMatch(Member::isLocal)
            ? direct
            : audience(topic, members.stream().filter(Member::isLocal).toList());

    boolean known = snapshot.isPresent() || unwanted.contains(topic);
    Optional<Hook> path = install(topic, false, direct, known);
    install(topic, true, relayed, known && !policy.relays().isEmpty());

    Optional<TopicState> state = snapshot.map(found -> TopicState.of(topic, found, path));
    TopicState old;
    if (state.isPresent()) {
      audiences.put(topic, new Audiences(direct, relayed));
      old = states.put(topic, state.get());
    } else {
      audiences.remove(topic);
      old = states.remove(topic);
    }
    if (!state.equals(Optional.ofNullable(old))) {
      listener.accept(topic, state);
    }
    return members.size();
  }

  /** Returns the slowest path of a copy, if published over an IP version that a recipient has. */
  private Optional<Hook> install(String topic, boolean relayed, Audience audience, boolean wanted) {
    Map<Boolean, Hook> paths = new HashMap<>();
    for (boolean v6 : BOTH) {
      RouteKey key = new RouteKey(topic, v6, relayed);
      if (kernel != null && wanted) {
        paths.put(v6, kernel.put(key, plan(topic, audience, v6)));
      } else if (kernel != null) {
        kernel.remove(key);
      }
    }
    return audience.recipients().stream()
        .map(r -> paths.getOrDefault(r.target().getAddress() instanceof Inet6Address, Hook.SOCKET))
        .max(Comparator.naturalOrder());
  }

  private RoutePlan plan(String topic, Audience audience, boolean v6) {
    return RoutePlan.of(
        audience, v6, r -> network.hop(topic, r.source().getAddress(), r.target().getAddress()));
  }

  /**
   * A dead host is left out: it would hold its topic off XDP, and its queued copies would fill the
   * socket's buffer. Only an agent with a data plane has the privilege to probe for its return.
   */
  private Audience audience(String topic, List<Member> members) {
    List<Recipient> reachable =
        members.stream()
            .map(this::recipient)
            .filter(
                r ->
                    kernel == null
                        || !network.isUnreachable(
                            topic, r.source().getAddress(), r.target().getAddress()))
            .toList();
    return new Audience(reachable, members.size() - reachable.size());
  }

  private Recipient recipient(Member member) {
    return new Recipient(
        policy.sourceFor(member.endpoint(), Optional.ofNullable(member.via())),
        member.endpoint(),
        member.translated(),
        member.lease());
  }
}
