package io.kerncast.bpf.datapath;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.linux.Mac;
import io.kerncast.linux.NetworkNamespace;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;

/** Loads a data plane with the topic "t", and passes frames through one of its hooks. */
abstract class ProgramRig {
  enum Hook {
    XDP(2, 1, 3),
    TC(-1, 2, 7);

    final int pass;
    final int drop;
    final int send;

    Hook(int pass, int drop, int send) {
      this.pass = pass;
      this.drop = drop;
      this.send = send;
    }
  }

  static final int PORT = 49152;
  static final int LOOPBACK = 1;
  static final int MTU = 1500;
  static final long HOUR_NANOS = 3_600_000_000_000L;

  final Hook hook;
  final boolean v6;
  private final Map<String, SubscriberSetMap.Slot> subscriberSets = new HashMap<>();
  private final Map<String, TopicMap.Slot> topics = new HashMap<>();
  EgressDevice egress = new EgressDevice(LOOPBACK, EgressDevice.Kind.VIRTUAL, 0, false, false);
  NetworkNamespace namespace;
  KernelCounters counters;
  OverflowMaps overflow;
  SharedRingMaps rings;
  DataPlane plane;

  ProgramRig(Hook hook, boolean v6) {
    this.hook = hook;
    this.v6 = v6;
  }

  InetSocketAddress at(int host, int port) {
    return new InetSocketAddress(InetAddress.ofLiteral((v6 ? "fd00::" : "10.0.0.") + host), port);
  }

  Destination destination(int port, int lease) {
    return destination(port, lease, Framing.NAME, SubscriberRole.PLAIN);
  }

  Destination destination(int port, int lease, Framing framing, SubscriberRole role) {
    return new Destination(
        at(1, PORT),
        at(3, port),
        egress,
        new Mac(0x020000000001L),
        new Mac(0x020000000003L),
        MTU,
        lease,
        framing,
        role);
  }

  Frame publish(String payload) {
    return Frame.udp(at(2, 5000), at(1, PORT), payload);
  }

  void route(String topic, boolean relayed, long handoffToken, Destination... destinations) {
    if (!subscriberSets.containsKey(topic)) {
      declare(new TopicEntry(topic, 0, 0, List.of(), Rate.UNLIMITED));
    }
    route(
        topic,
        relayed,
        new Route(Arrays.stream(destinations).map(List::of).toList(), 0, handoffToken));
  }

  void route(String topic, boolean relayed, Route route) {
    namespace.call(
        () -> subscriberSets.get(topic).put(new SubscriberSetMap.RouteKey(v6, relayed), route));
  }

  /** Adds the topic, or changes its rules. */
  TopicMap.Slot declare(TopicEntry entry) {
    SubscriberSetMap.Slot subscriberSet =
        subscriberSets.computeIfAbsent(
            entry.name(), _ -> plane.subscriberSets().open().orElseThrow());
    return topics.compute(
        entry.name(), (_, old) -> plane.topics().put(entry, subscriberSet, old).orElseThrow());
  }

  TestRun run(Frame frame) {
    BpfProgram program = hook == Hook.XDP ? plane.xdpProgram() : plane.tcProgram();
    return namespace.call(() -> TestRun.of(program, frame, 0, 0));
  }

  TestRun runTc(Frame frame, int flags, int gsoSize) {
    return namespace.call(() -> TestRun.of(plane.tcProgram(), frame, flags, gsoSize));
  }

  /** The records that the hooks have put into the overflow queue since the last call. */
  List<QueuedPublish> queued() {
    List<QueuedPublish> records = new ArrayList<>();
    overflow.read(records::add);
    overflow.setHeld(0, 0);
    return records;
  }

  static String payloadOf(QueuedPublish record) {
    byte[] bytes = record.bytes();
    return new String(
        bytes, record.payloadOffset(), bytes.length - record.payloadOffset(), ISO_8859_1);
  }

  void assertCopy(Frame in, String payload, int port) {
    TestRun run = run(in);
    assertThat(run.action()).as(payload).isEqualTo(hook.send);
    assertThat(run.frame().fromAddressesOn())
        .as(payload)
        .isEqualTo(Frame.udp(at(1, PORT), at(3, port), payload).fromAddressesOn());
    assertThat(run.frame().checksumsHold()).as(payload).isTrue();
  }

  @BeforeEach
  void load() {
    assumeTrue(NetworkNamespace.isPermitted(), "loading BPF programs needs root");
    namespace = new NetworkNamespace();
    counters = new KernelCounters(new Pins.None());
    overflow = new OverflowMaps(new Pins.None());
    rings = new SharedRingMaps(new Pins.None());
    plane = new DataPlane(new DataPlane.Capacity(16, 16, 4), counters, overflow, rings);
    IpPrefix lan = new IpPrefix(at(0, 0).getAddress(), v6 ? 124 : 28);
    plane.listen(
        Listener.of(
            PORT, 2, Set.of(at(1, 0).getAddress()), Set.of(lan), Set.of(at(9, 0).getAddress())));
    plane.addXdpDevice(LOOPBACK);
    route("t", false, Route.NO_HANDOFF_TOKEN, destination(6000, 0));
  }

  @AfterEach
  void unload() {
    if (plane != null) {
      plane.close();
      counters.close();
      overflow.close();
      rings.close();
      namespace.close();
    }
  }
}
