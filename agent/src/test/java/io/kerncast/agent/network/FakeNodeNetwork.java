package io.kerncast.agent.network;

import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.linux.Conntrack;
import io.kerncast.linux.Device;
import io.kerncast.linux.Mac;
import io.kerncast.linux.RouteNetlink.Address;
import java.net.InetAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;

/** A node at 10.0.0.1 with one device, behind which every host answers until a test fails it. */
public final class FakeNodeNetwork implements NodeNetwork {
  public static final InetAddress NODE = InetAddress.ofLiteral("10.0.0.1");

  private static final Mac MAC = new Mac(2);
  private static final Device DEVICE =
      new Device(
          2, "eth0", Optional.of(MAC), "", true, 1500, 0, "fq_codel", 1000, 0, Device.NO_PEER);

  private final Map<InetAddress, Long> failedNanos = new HashMap<>();
  private final Map<Integer, PodDevice> podDevices = new HashMap<>();
  private int lookups;

  public void fail(InetAddress host, long nowNanos) {
    failedNanos.put(host, nowNanos);
  }

  /** How many next hops have been asked for. */
  public int lookups() {
    return lookups;
  }

  @Override
  public Optional<NextHop> nextHop(int userId, InetAddress source, InetAddress target) {
    lookups++;
    return Optional.of(new NextHop(DEVICE, EgressDevice.UNKNOWN, MAC, MAC, NODE, DEVICE.mtu()))
        .filter(_ -> !failedNanos.containsKey(target));
  }

  @Override
  public NextHopFailure whyNoNextHop(InetAddress source, InetAddress target) {
    return NextHopFailure.UNRESOLVED;
  }

  @Override
  public boolean isUnreachable(int userId, InetAddress source, InetAddress target) {
    return failedNanos.containsKey(target);
  }

  @Override
  public Topology topology() {
    return Topology.of(
        List.of(DEVICE), List.of(new Address(DEVICE.index(), NODE, 24, false)), List.of());
  }

  /** Adds a pod behind a device of its own, or with no addresses removes it. */
  public void setPod(int index, InetAddress... addresses) {
    Device device =
        new Device(
            index, "pod" + index, Optional.of(MAC), "veth", true, 1500, 0, "noqueue", 0, 0, index);
    podDevices.compute(
        index,
        (_, _) -> addresses.length == 0 ? null : new PodDevice(device, index, List.of(addresses)));
  }

  @Override
  public List<PodDevice> podDevices() {
    return List.copyOf(podDevices.values());
  }

  @Override
  public Optional<NextHop> nextHopToMember(int device, InetAddress pod, InetAddress group) {
    return Optional.ofNullable(podDevices.get(device))
        .map(
            found ->
                new NextHop(
                    found.device(), EgressDevice.UNKNOWN, MAC, Mac.ofGroup(group), NODE, 1500));
  }

  @Override
  public PodNetwork pods() {
    return PodNetwork.NONE;
  }

  @Override
  public boolean findNewPodAddresses() {
    return false;
  }

  @Override
  public Conntrack.Flow beforeNat(Conntrack.Flow received) {
    return received;
  }

  @Override
  public boolean isUntranslated(Conntrack.Flow received) {
    return true;
  }

  @Override
  public boolean keepNat(Conntrack.Flow sent, Conntrack.Flow received) {
    return false;
  }

  @Override
  public Set<InetAddress> unreachableSince(long nanos) {
    return failedNanos.keySet().stream()
        .filter(host -> failedNanos.get(host) < nanos)
        .collect(Collectors.toSet());
  }

  @Override
  public void probeNeighbours() {}

  @Override
  public void resync() {}

  @Override
  public void close() {}
}
