package io.kerncast.agent.targets;

import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.time.NanoClock;
import io.kerncast.linux.SocketAddresses;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;

/** Looks the Subscribers' host names up on threads of its own, again and again. Thread-safe. */
public final class HostNames {
  private static final long REFRESH_NANOS = Duration.ofSeconds(5).toNanos();

  /** Many names are refreshed less often, so that a node makes at most 50 lookups a second. */
  private static final long NANOS_PER_LOOKUP = Duration.ofMillis(20).toNanos();

  private static final int THREADS = 16;

  /** A blocking lookup, as {@link InetAddress#getAllByName} does it. */
  public interface Resolver {
    InetAddress[] resolve(String host) throws UnknownHostException;
  }

  private static final class Name {
    volatile List<InetAddress> addresses = List.of();
    volatile boolean failed;
    CompletableFuture<?> lookup = CompletableFuture.completedFuture(true);
    long startedNanos;
    long wantedNanos;
  }

  private final Resolver resolver;
  private final Executor executor;
  private final NanoClock clock;
  private final Map<String, Name> names = new HashMap<>();
  private final AtomicBoolean changed = new AtomicBoolean();

  public HostNames(Resolver resolver, Executor executor, NanoClock clock) {
    this.resolver = resolver;
    this.executor = executor;
    this.clock = clock;
  }

  /** Uses the node's own resolver. */
  public static HostNames ofNode() {
    ThreadPoolExecutor pool =
        new ThreadPoolExecutor(
            THREADS,
            THREADS,
            1,
            TimeUnit.SECONDS,
            new LinkedBlockingQueue<>(),
            Thread.ofPlatform().name("resolver").daemon().factory());
    pool.allowCoreThreadTimeOut(true);
    return new HostNames(InetAddress::getAllByName, pool, System::nanoTime);
  }

  /**
   * Looks the resources' names up ahead of the broker, and waits for new ones at most this long.
   */
  public void lookUp(Collection<DeclaredResource> resources, Duration patience) {
    CompletableFuture<?>[] lookups =
        resources.stream()
            .flatMap(
                each ->
                    each instanceof DeclaredSubscriber s
                        ? Stream.ofNullable(s.host())
                        : Stream.empty())
            .map(host -> firstLookup(host.getHostString()))
            .toArray(CompletableFuture[]::new);
    CompletableFuture.allOf(lookups)
        .completeOnTimeout(null, patience.toNanos(), TimeUnit.NANOSECONDS)
        .join();
  }

  private synchronized CompletableFuture<?> firstLookup(String host) {
    Name name = nameOf(host);
    return name.failed || !name.addresses.isEmpty()
        ? CompletableFuture.completedFuture(true)
        : name.lookup;
  }

  /**
   * The host's addresses of one IP version. The first stays the first for as long as the host has
   * it. They outlast a failed lookup, since the resolver may be all that is down.
   */
  synchronized List<InetAddress> addressesOf(String host) {
    return nameOf(host).addresses;
  }

  /** Whether the latest lookup has ended without an address. */
  synchronized boolean hasFailed(String host) {
    return nameOf(host).failed;
  }

  /** Whether any answer has changed since the last call. */
  boolean takeChanged() {
    return changed.getAndSet(false);
  }

  /** Looks the names in use up again if they are due, and forgets the others after a while. */
  synchronized void refresh(Set<String> inUse) {
    long now = clock.nanoTime();
    long interval = Math.max(REFRESH_NANOS, inUse.size() * NANOS_PER_LOOKUP);
    for (String host : inUse) {
      Name name = nameOf(host);
      if (name.lookup.isDone() && now - name.startedNanos >= interval) {
        start(host, name);
      }
    }
    names.values().removeIf(name -> name.lookup.isDone() && now - name.wantedNanos > REFRESH_NANOS);
  }

  private Name nameOf(String host) {
    Name name = names.get(host);
    if (name == null) {
      name = new Name();
      names.put(host, name);
      start(host, name);
    }
    name.wantedNanos = clock.nanoTime();
    return name;
  }

  private void start(String host, Name name) {
    name.startedNanos = clock.nanoTime();
    name.lookup = CompletableFuture.runAsync(() -> resolve(host, name), executor);
  }

  private void resolve(String host, Name name) {
    List<InetAddress> before = name.addresses;
    boolean failedBefore = name.failed;
    try {
      name.addresses = inOrder(List.of(resolver.resolve(host)), before);
      name.failed = false;
    } catch (UnknownHostException e) {
      name.failed = true;
    }
    if (!name.addresses.equals(before) || name.failed != failedBefore) {
      changed.set(true);
    }
  }

  private static List<InetAddress> inOrder(List<InetAddress> found, List<InetAddress> before) {
    Class<?> version = found.getFirst().getClass();
    return found.stream()
        .filter(version::isInstance)
        .map(address -> SocketAddresses.address(ByteBuffer.wrap(address.getAddress())))
        .distinct()
        .sorted(
            Comparator.comparing((InetAddress each) -> before.indexOf(each) != 0)
                .thenComparing(InetAddress::getAddress, Arrays::compareUnsigned))
        .toList();
  }
}
