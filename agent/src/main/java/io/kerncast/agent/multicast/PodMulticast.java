package io.kerncast.agent.multicast;

import static java.util.stream.Collectors.toMap;
import static java.util.stream.Collectors.toSet;

import io.kerncast.agent.catalog.CarriedGroups;
import io.kerncast.agent.catalog.MulticastTopic;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.network.PacketSender;
import io.kerncast.agent.network.PodDevice;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.datapath.IpPrefix;
import io.kerncast.bpf.datapath.MulticastMaps;
import io.kerncast.bpf.datapath.ScopedGroup;
import io.kerncast.bpf.pins.MembershipStore;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.crds.Hook;
import io.kerncast.crds.InterfaceReport;
import io.kerncast.linux.Device;
import io.kerncast.linux.Mac;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;

/** Follows the node's pods and their memberships, and is their IGMP and MLD querier. */
public final class PodMulticast implements AutoCloseable {
  private static final Duration FIRST_ANSWER = Duration.ofMillis(100);
  private static final Duration PERIODIC_ANSWER = Duration.ofSeconds(10);

  /** A new pod is asked in this many ticks, since it may not have an IPv6 address at first. */
  private static final int STARTUP_QUERIES = 2;

  private final SubscriptionTable table;
  private final NodeNetwork network;
  private final PacketSender sender;
  private final MembershipStore store;
  private final Memberships memberships;
  private final Map<Integer, Integer> queriesByDevice = new HashMap<>();
  private CarriedGroups carried = CarriedGroups.NONE;
  private Map<InetAddress, String> namespaces = Map.of();
  private Map<Integer, Memberships.Pod> pods = Map.of();
  private Map<Long, String> namespaceByScope = Map.of();
  private boolean stale;
  private long ticks;

  public PodMulticast(
      SubscriptionTable table,
      Pins pins,
      NodeNetwork network,
      PacketSender sender,
      AgentCounters counters) {
    this.table = table;
    this.network = network;
    this.sender = sender;
    store = new MembershipStore(pins);
    memberships = new Memberships(table, store, counters);
  }

  public CarriedGroups carried() {
    return carried;
  }

  public void setCarried(CarriedGroups next) {
    if (!next.equals(carried)) {
      carried = next;
      queriesByDevice.clear();
      invalidate();
    }
  }

  /** Sets the namespace of each address of the node's pods. */
  public void setNamespaces(Map<InetAddress, String> next) {
    namespaces = next;
    invalidate();
  }

  /** Has the next {@link #refresh} read the pods' devices again. */
  public void invalidate() {
    stale = true;
  }

  /** Returns whether there was anything to read. */
  public boolean refresh() {
    if (!stale) {
      return false;
    }
    stale = false;
    pods =
        carried.isEmpty()
            ? Map.of()
            : network.podDevices().stream()
                .limit(MulticastMaps.MAX_POD_DEVICES)
                .collect(
                    toMap(PodDevice::index, each -> new Memberships.Pod(each, namespaceOf(each))));
    namespaceByScope =
        pods.values().stream()
            .flatMap(pod -> pod.namespace().stream())
            .distinct()
            .collect(toMap(MulticastTopic::scopeOf, namespace -> namespace));
    memberships.update(pods, carried);
    queriesByDevice.keySet().retainAll(pods.keySet());
    return true;
  }

  /** Empty unless all of the pod's addresses that the cluster knows are of one namespace. */
  private Optional<String> namespaceOf(PodDevice device) {
    if (!carried.perNamespace()) {
      return Optional.of(MulticastTopic.CLUSTER);
    }
    List<String> found =
        device.addresses().stream()
            .map(namespaces::get)
            .filter(Objects::nonNull)
            .distinct()
            .toList();
    return found.size() == 1 ? Optional.of(found.getFirst()) : Optional.empty();
  }

  /** Takes over an earlier agent's memberships. */
  public void restore() {
    refresh();
    memberships.restore();
  }

  public void program(MulticastMaps maps) {
    maps.setCarriedGroups(
        carried.networks().stream()
            .map(each -> new IpPrefix(each.network(), each.prefixLength()))
            .collect(toSet()));
    maps.setPodDevices(
        pods.values().stream()
            .map(Memberships.Pod::device)
            .collect(
                toMap(
                    PodDevice::index,
                    each -> new MulticastMaps.PodDevice(scopeOf(each.index()), each.master()))));
  }

  /** The scope of the pod behind a device. */
  public long scopeOf(int device) {
    return Optional.ofNullable(pods.get(device))
        .flatMap(Memberships.Pod::namespace)
        .map(MulticastTopic::scopeOf)
        .orElse(MulticastMaps.PodDevice.NO_SCOPE);
  }

  /** Empty unless a pod here is a member of the group. */
  public Optional<MulticastTopic> topicOf(ScopedGroup group) {
    return Optional.ofNullable(namespaceByScope.get(group.scope()))
        .map(namespace -> new MulticastTopic(namespace, group.group()))
        .filter(
            topic -> topic.group().isMulticastAddress() && table.hasLocalSubscribers(topic.name()));
  }

  /** Empty unless the group has a member or a Topic in the scope of the pod behind a device. */
  public Optional<MulticastTopic> topicOfSender(int device, InetAddress group) {
    return Optional.ofNullable(pods.get(device))
        .flatMap(Memberships.Pod::namespace)
        .map(namespace -> new MulticastTopic(namespace, group))
        .filter(topic -> table.has(topic.name()));
  }

  public void onReport(int device, List<GroupRecord> records) {
    records.forEach(record -> memberships.onRecord(device, record));
  }

  /** Call every second, with the state of the hooks. Only a hook hears a pod's answer. */
  public void tick(List<InterfaceReport> interfaces) {
    if (pods.isEmpty()) {
      return;
    }
    if (pods.values().stream().anyMatch(pod -> pod.device().addresses().isEmpty())) {
      invalidate();
    }
    boolean periodic = ++ticks % GeneralQuery.INTERVAL_SECONDS == 0;
    if (periodic && sender.failure().isEmpty()) {
      memberships.expire();
    }
    Set<String> hooked =
        interfaces.stream()
            .filter(each -> each.hook() != Hook.SOCKET)
            .map(InterfaceReport::name)
            .collect(toSet());
    for (Memberships.Pod pod : pods.values()) {
      Device device = pod.device().device();
      if (!hooked.contains(device.name())) {
        queriesByDevice.remove(device.index());
      } else if (queriesByDevice.getOrDefault(device.index(), 0) < STARTUP_QUERIES) {
        queriesByDevice.merge(device.index(), 1, Integer::sum);
        query(device, FIRST_ANSWER);
      } else if (periodic) {
        query(device, PERIODIC_ANSWER);
      }
    }
  }

  private void query(Device device, Duration maxDelay) {
    carried.networks().stream()
        .map(each -> each.network() instanceof Inet6Address)
        .distinct()
        .map(v6 -> GeneralQuery.of(v6, maxDelay))
        .forEach(
            query ->
                sender.sendFrames(
                    query, device, Mac.ofGroup(query.header().target()), device.mtu()));
  }

  /** Why multicast does not work as it should on a node with this earliest hook. */
  public Optional<String> warning(Hook path) {
    if (carried.isEmpty()) {
      return Optional.empty();
    }
    return path == Hook.SOCKET
        ? Optional.of("the pods' multicast is not carried, since that needs the TC hook")
        : sender.failure().map(cause -> "multicast needs CAP_NET_RAW: " + cause);
  }

  @Override
  public void close() {
    store.close();
  }
}
