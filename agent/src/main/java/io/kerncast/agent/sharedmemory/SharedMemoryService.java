package io.kerncast.agent.sharedmemory;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toSet;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.attach.KernelPath;
import io.kerncast.agent.attach.Privileges;
import io.kerncast.agent.catalog.TopicCatalog;
import io.kerncast.agent.queue.RingWriter;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.routing.SharedReaders;
import io.kerncast.agent.subscriptions.ClientSubscriptions;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.datapath.RingTarget;
import io.kerncast.bpf.datapath.SharedRingWriter;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.bpf.pins.ReaderStore;
import io.kerncast.client.net.Cidr;
import io.kerncast.client.wire.Reply;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.linux.SystemException;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import java.util.stream.Stream;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * The broker's side of shared memory. It passes requests and the readers' interests to the {@link
 * RingServer}, and puts that server's decisions into the routes. Nothing is started or loaded until
 * a client asks for a ring.
 */
public final class SharedMemoryService implements RingWriter, AutoCloseable {
  static final String DISABLED = "the broker has sharedMemory.enabled: false";

  private static final Logger LOG = Logger.getLogger(SharedMemoryService.class);

  /** A new reader's interests are sent at once. Changes are sent no more often than this. */
  private static final long UPDATE_NANOS = 50_000_000;

  private final ClientSubscriptions clients;
  private final TopicCatalog catalog;
  private final RoutingTable routing;
  private final KernelPath kernel;
  private final Pins pins;
  private final Executor brokerThread;
  private final Assignments assignments;
  private final List<LongConsumer> afterCommit = new ArrayList<>();
  private volatile @Nullable BpfRings rings;
  private @Nullable RingServer server;
  private Optional<String> failure = Optional.empty();
  private Set<InetSocketAddress> readers = Set.of();
  private List<List<String>> access = List.of();
  private long sizeBytes;
  private boolean interestsStale;
  private long updatedNanos = System.nanoTime() - UPDATE_NANOS;

  public SharedMemoryService(
      ClientSubscriptions clients,
      SubscriptionTable table,
      TopicCatalog catalog,
      RoutingTable routing,
      KernelPath kernel,
      Pins pins,
      Executor brokerThread) {
    this.clients = clients;
    this.catalog = catalog;
    this.routing = routing;
    this.kernel = kernel;
    this.pins = pins;
    this.brokerThread = brokerThread;
    assignments = new Assignments(clients, table);
    routing.setSharedReaders(assignments);
    clients.setListener(
        (client, filter) -> {
          assignments.onFilterChanged(client, filter);
          interestsStale |= readers.contains(client);
        });
  }

  public void configure(PubSubBrokerSpec spec) {
    List<List<String>> nextAccess = List.of(spec.access().sources(), spec.access().destinations());
    if (!nextAccess.equals(access)) {
      // A reader that has lost its access may still have a ring mapped.
      access = nextAccess;
      assignments.clear();
      interestsStale = true;
    }
    long bytes = spec.sharedMemory().usableBytes();
    sizeBytes = bytes;
    if (server != null) {
      server.submit(allocator -> allocator.setSize(bytes));
    }
  }

  /**
   * Takes over an earlier agent's readers. Routing must know the subscriptions and Topics by now.
   */
  public void restore() {
    if (ReaderStore.isPinned(pins)) {
      var _ = start();
    }
  }

  /** Empty if this agent cannot serve shared memory. */
  private Optional<RingServer> start() {
    if (server == null && failure.isEmpty()) {
      try {
        if (Privileges.hasSysAdmin()) {
          open(new BpfRings(kernel.sharedRings(), pins));
        } else {
          failure = Optional.of("the agent lacks CAP_SYS_ADMIN");
        }
      } catch (SystemException e) {
        LOG.warnf("Clients get no shared memory: %s", e.getMessage());
        failure = Optional.of("the agent cannot load its writer; its log has the cause");
      }
    }
    return Optional.ofNullable(server);
  }

  private void open(BpfRings opened) {
    BpfRings.Inherited inherited = opened.inherited();
    rings = opened;
    readers = inherited.slots().stream().map(ReaderStore.Entry::reader).collect(toSet());
    RingAllocator allocator = new RingAllocator(opened, new Routes());
    for (ReaderSlot slot : allocator.restore(inherited, interests(), System.nanoTime())) {
      assignments.put(slot.reader.endpoint, placementOf(slot), slot.ring.interests);
    }
    allocator.setSize(sizeBytes);
    server =
        new RingServer(
            allocator,
            current ->
                brokerThread.execute(
                    () -> {
                      readers = current;
                      sendInterests();
                    }));
    server.start();
  }

  private static SharedReaders.Placement placementOf(ReaderSlot slot) {
    return new SharedReaders.Placement(slot.inKernel(), slot.reader.sleeps);
  }

  /** Hands the allocator's decisions to the broker's thread. */
  private final class Routes implements RingAllocator.Routes {
    @Override
    public void assign(InetSocketAddress reader, @Nullable ReaderSlot slot) {
      if (slot == null) {
        brokerThread.execute(() -> assignments.remove(reader));
        return;
      }
      SharedReaders.Placement placement = placementOf(slot);
      Interests ofRing = slot.ring.interests;
      brokerThread.execute(
          () -> {
            if (ofRing.permissions().access().equals(access)) {
              assignments.put(reader, placement, ofRing);
            } else {
              assignments.remove(reader);
            }
          });
    }

    @Override
    public void afterCommit(LongConsumer task) {
      brokerThread.execute(() -> afterCommit.add(task));
    }
  }

  /** Answers a client's request for a ring, now or later, on the broker's thread. */
  public void request(
      InetSocketAddress client, long namespace, AccessPolicy policy, Consumer<Reply> answer) {
    boolean onNode = policy.isOwn(client.getAddress());
    if (sizeBytes == 0) {
      answer.accept(new Reply.NoRing(DISABLED));
    } else if (!onNode && !policy.pods().isPod(client.getAddress())) {
      answer.accept(new Reply.NoRing("the client is neither a pod nor a process of this node"));
    } else if (!clients.has(client)) {
      answer.accept(new Reply.NoRing("the client has no subscription"));
    } else {
      Invitations.Request request =
          new Invitations.Request(
              onNode ? Invitations.OWN_NAMESPACE : namespace,
              reply -> brokerThread.execute(() -> answer.accept(reply)));
      start()
          .ifPresentOrElse(
              running -> running.invite(client, request),
              () -> answer.accept(new Reply.NoRing(failure.orElseThrow())));
    }
  }

  public void onRulesChanged() {
    interestsStale = true;
  }

  /** Call when the routes are written. */
  public void onCommitted() {
    if (server == null) {
      return;
    }
    server.requireRunning();
    if (interestsStale && System.nanoTime() - updatedNanos >= UPDATE_NANOS) {
      sendInterests();
    }
    for (LongConsumer task : afterCommit) {
      server.submit(_ -> task.accept(System.nanoTime()));
    }
    afterCommit.clear();
  }

  private void sendInterests() {
    Map<InetSocketAddress, Interests> interests = interests();
    requireNonNull(server).submit(allocator -> allocator.setInterests(interests));
    interestsStale = false;
    updatedNanos = System.nanoTime();
  }

  private Map<InetSocketAddress, Interests> interests() {
    Map<InetSocketAddress, Set<List<Cidr>>> lists = new HashMap<>();
    readers.stream().filter(clients::has).forEach(reader -> lists.put(reader, new HashSet<>()));
    if (!lists.isEmpty()) {
      catalog
          .withSubscriberLists()
          .forEach(
              name ->
                  routing.subscribersOf(name).all().stream()
                      .flatMap(subscriber -> Stream.ofNullable(lists.get(subscriber.endpoint())))
                      .forEach(own -> own.add(catalog.rulesOf(name).subscribers())));
    }
    Map<InetSocketAddress, Interests> interests = new HashMap<>();
    lists.forEach(
        (reader, own) ->
            interests.put(
                reader,
                new Interests(
                    new HashSet<>(clients.filtersOf(reader)),
                    clients.bridgeFiltersOf(reader),
                    new Permissions(access, own))));
    return interests;
  }

  /** For the overflow queue's thread. */
  @Override
  public boolean write(RingTarget target, SharedRingWriter.Messages messages) {
    BpfRings opened = rings;
    return opened != null && opened.write(target, messages);
  }

  /** The clients that get their messages through a ring. */
  public int readers() {
    return assignments.size();
  }

  public long usedBytes() {
    return server == null ? 0 : server.usedBytes();
  }

  @Override
  public void close() {
    if (server != null) {
      server.close();
    }
    BpfRings opened = rings;
    if (opened != null) {
      opened.close();
    }
  }
}
