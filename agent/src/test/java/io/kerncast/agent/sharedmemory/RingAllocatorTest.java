package io.kerncast.agent.sharedmemory;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bpf.datapath.SharedRing;
import io.kerncast.bpf.pins.ReaderStore;
import io.kerncast.client.net.Cidr;
import io.kerncast.client.wire.RingMessage;
import io.kerncast.linux.Descriptor;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.LongConsumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class RingAllocatorTest implements RingKernel, RingAllocator.Routes {
  private static final long MILLI = 1_000_000;
  private static final Permissions OPEN = Interests.NONE.permissions();

  private final Map<InetSocketAddress, ReaderSlot> routed = new HashMap<>();
  private final Map<InetSocketAddress, Interests> interests = new HashMap<>();
  private final Map<Integer, ReaderStore.Entry> stored = new HashMap<>();
  private final Set<SharedRing> rings = new HashSet<>();
  private final Set<Integer> hoarded = new HashSet<>();
  private final Queue<LongConsumer> afterCommit = new ArrayDeque<>();
  private final List<Client> clients = new ArrayList<>();
  private RingAllocator allocator = new RingAllocator(this, this);
  private long now;
  private int ids;

  /** Follows the protocol while it is responsive. */
  private final class Client implements Reader.Connection {
    final InetSocketAddress endpoint;
    final Queue<RingMessage> unread = new ArrayDeque<>();
    final Set<Integer> held = new HashSet<>();
    Reader reader;
    String refusal;
    boolean responsive = true;

    Client(int host, String... filters) {
      endpoint =
          new InetSocketAddress(InetAddress.ofLiteral("10.0.0." + host), 1000 + clients.size());
      clients.add(this);
      connect();
      subscribe(OPEN, filters);
    }

    void connect() {
      reader =
          allocator.onHello(endpoint, new RingMessage.Hello(1, "", true, List.copyOf(held)), this);
    }

    void subscribe(Permissions permissions, String... filters) {
      interests.put(endpoint, new Interests(Set.of(filters), Set.of(), permissions));
      allocator.setInterests(interests);
    }

    void read() {
      while (responsive && !unread.isEmpty()) {
        switch (unread.remove()) {
          case RingMessage.Offer offer -> {
            held.add(offer.id());
            allocator.onMessage(reader, new RingMessage.Accept(offer.id()));
          }
          case RingMessage.Release(int id) -> {
            held.remove(id);
            allocator.onMessage(reader, new RingMessage.Released(id));
          }
          case RingMessage.Refused(String cause) -> refusal = cause;
          default -> {}
        }
      }
    }

    /** Null while its messages go by UDP. */
    SharedRing ring() {
      return routed.containsKey(endpoint) ? routed.get(endpoint).ring.shared : null;
    }

    @Override
    public void send(RingMessage message, List<Descriptor> descriptors) {
      unread.add(message);
    }

    @Override
    public void close() {}
  }

  @BeforeEach
  void setSize() {
    allocator.setSize(64 << 20);
  }

  /** Also checks that the routes name only slots which their readers hold, each for one reader. */
  private void run(int millis) {
    for (long end = now + millis * MILLI; now < end; now += 20 * MILLI) {
      allocator.tick(now);
      clients.forEach(Client::read);
      while (!afterCommit.isEmpty()) {
        afterCommit.remove().accept(now);
      }
      clients.stream()
          .filter(client -> client.ring() != null)
          .forEach(client -> assertThat(client.held).contains(routed.get(client.endpoint).id));
      assertThat(stored.values().stream().map(entry -> List.of(entry.ringId(), entry.slot())))
          .doesNotHaveDuplicates();
    }
  }

  @Test
  void readersShareARingExactlyWhileTheirInterestsAreEqual() {
    Client first = new Client(1, "a");
    Client second = new Client(2, "a");
    run(100);
    assertThat(first.ring()).isNotNull().isEqualTo(second.ring());

    second.subscribe(OPEN, "a", "b");
    run(500);
    assertThat(second.ring()).isNotNull().isNotEqualTo(first.ring());

    second.subscribe(OPEN, "a");
    run(500);
    assertThat(rings).containsExactly(first.ring()).containsExactly(second.ring());
  }

  @Test
  void anOnlyReaderKeepsItsRingUntilItsPermissionsChange() {
    Client client = new Client(1, "a");
    run(100);
    SharedRing ring = client.ring();
    client.subscribe(OPEN, "b", "c");
    run(500);
    assertThat(client.ring()).isEqualTo(ring);

    client.subscribe(
        new Permissions(List.of(), Set.of(List.of(Cidr.parse("10.0.0.1/32")))), "b", "c");
    run(500);
    assertThat(rings).containsExactly(client.ring()).doesNotContain(ring);
  }

  @Test
  void aReaderThatWillNotMoveLosesTheRingThatItShares() {
    Client victim = new Client(1, "quiet");
    Client flooded = new Client(2, "quiet");
    run(100);
    flooded.responsive = false;
    flooded.subscribe(OPEN, "quiet", "#");
    run(1100);

    assertThat(flooded.ring()).isNull();
    assertThat(victim.ring()).isNotNull();
  }

  @Test
  void aFullRingIsFollowedByAnother() {
    IntStream.range(0, SharedRing.SLOTS + 1).forEach(_ -> new Client(1, "a"));
    run(500);

    assertThat(routed).hasSize(SharedRing.SLOTS + 1);
    assertThat(rings).hasSize(2);
  }

  @Test
  void oneAddressTakesAtMostAQuarterEvenByKeepingOldRings() {
    Stream.of("a", "b", "c").forEach(filter -> new Client(1, filter));
    run(100);
    rings.forEach(ring -> hoarded.add(ring.id()));
    interests.clear();
    Client greedy = new Client(1, "d");
    Client other = new Client(2, "e");
    run(500);
    assertThat(greedy.refusal).contains("quarter");
    assertThat(rings).containsExactly(other.ring());

    hoarded.clear();
    run(100);
    assertThat(greedy.ring()).isNotNull();
  }

  @Test
  void aSmallerSizeSendsSomeReadersBackToUdp() {
    Client first = new Client(1, "a");
    Client second = new Client(2, "b");
    run(100);
    allocator.setSize(5 << 20);
    run(1500);

    assertThat(rings).containsExactly(first.ring());
    assertThat(second.ring()).isNull();
    assertThat(second.refusal).contains("sharedMemory.size");
  }

  @Test
  void theNextAgentKeepsTheSlotsOfReadersThatComeBackWithTheSamePermissions() {
    Client back = new Client(1, "a");
    Client silent = new Client(2, "a");
    Client restricted = new Client(3, "b");
    run(100);
    SharedRing ring = back.ring();
    int silentSlot = routed.get(silent.endpoint).number;
    restricted.subscribe(new Permissions(List.of(List.of("10.0.0.3/32")), Set.of()), "b");

    routed.clear();
    allocator = new RingAllocator(this, this);
    allocator
        .restore(
            new BpfRings.Inherited(List.copyOf(rings), List.copyOf(stored.values()), Map.of()),
            interests,
            now)
        .forEach(slot -> routed.put(slot.reader.endpoint, slot));
    allocator.setSize(64 << 20);
    assertThat(routed).containsOnlyKeys(back.endpoint, silent.endpoint);
    back.connect();
    run(6000);
    Client later = new Client(4, "a");
    run(100);

    assertThat(routed).containsOnlyKeys(back.endpoint, later.endpoint);
    assertThat(rings).containsExactly(ring);
    assertThat(routed.get(later.endpoint).number).isNotEqualTo(silentSlot);
  }

  @Override
  public void assign(InetSocketAddress reader, ReaderSlot slot) {
    routed.compute(reader, (_, _) -> slot);
  }

  @Override
  public void afterCommit(LongConsumer task) {
    afterCommit.add(task);
  }

  @Override
  public SharedRing addRing(int index) {
    SharedRing ring = new SharedRing(index, ++ids);
    rings.add(ring);
    return ring;
  }

  @Override
  public void removeRing(SharedRing ring) {
    rings.remove(ring);
  }

  @Override
  public int createDoorbell() {
    return ++ids;
  }

  @Override
  public void install(List<ReaderSlot> slots, BiConsumer<ReaderSlot, List<Descriptor>> offer) {
    slots.forEach(this::store);
    slots.forEach(slot -> offer.accept(slot, List.of()));
  }

  @Override
  public void uninstall(List<ReaderSlot> slots) {
    slots.forEach(slot -> stored.remove(slot.id));
  }

  @Override
  public void store(ReaderSlot slot) {
    stored.put(slot.id, slot.stored());
  }

  @Override
  public boolean exists(int mapId) {
    return hoarded.contains(mapId);
  }
}
