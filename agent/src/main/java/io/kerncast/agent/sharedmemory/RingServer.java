package io.kerncast.agent.sharedmemory;

import io.kerncast.client.wire.RingMessage;
import io.kerncast.linux.Descriptor;
import io.kerncast.linux.Poller;
import io.kerncast.linux.UnixSocket;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The thread that talks to readers and makes their rings. Both can take milliseconds, so the
 * broker's thread does neither.
 */
final class RingServer implements AutoCloseable {
  static final int MAX_READERS = 1024;
  static final int MAX_READERS_PER_ADDRESS = 256;

  /** Connections that have yet to show a token. Beyond this many, the oldest is closed. */
  private static final int MAX_ANONYMOUS = 256;

  private static final long HELLO_NANOS = 3_000_000_000L;
  private static final int BUSY_TICK_MILLIS = 20;
  private static final int IDLE_TICK_MILLIS = 1000;

  /** A reader that sends messages without pause cannot keep this thread busy. */
  private static final long ROUND_PAUSE_NANOS = 5_000_000;

  private static final class Connection implements Reader.Connection {
    final UnixSocket socket;
    final long openedNanos = System.nanoTime();
    @Nullable Reader reader;
    boolean closed;

    Connection(UnixSocket socket) {
      this.socket = socket;
    }

    @Override
    public void send(RingMessage message, List<Descriptor> descriptors) {
      closed = closed || !socket.send(message.text(), descriptors);
    }

    @Override
    public void close() {
      closed = true;
    }
  }

  private final RingAllocator allocator;
  private final Consumer<Set<InetSocketAddress>> onReaders;
  private final SocketCloser closer = new SocketCloser();
  private final Invitations invitations = new Invitations(closer);
  private final List<Connection> connections = new ArrayList<>();
  private final Queue<Consumer<RingAllocator>> tasks = new ConcurrentLinkedQueue<>();
  private final Poller poller = new Poller();
  private final CompletableFuture<Boolean> ended = new CompletableFuture<>();
  private Set<InetSocketAddress> reported = Set.of();
  private volatile long usedBytes;
  private volatile boolean closing;

  /**
   * {@code onReaders} is told the readers whenever they change, and must then set their interests.
   */
  RingServer(RingAllocator allocator, Consumer<Set<InetSocketAddress>> onReaders) {
    this.allocator = allocator;
    this.onReaders = onReaders;
  }

  void start() {
    Thread.ofPlatform().name("rings").daemon().start(this::run);
  }

  void invite(InetSocketAddress client, Invitations.Request request) {
    invitations.add(client, request);
    poller.wake();
  }

  void submit(Consumer<RingAllocator> task) {
    tasks.add(task);
    poller.wake();
  }

  long usedBytes() {
    return usedBytes;
  }

  /** Rethrows the failure of this thread, if it has failed. */
  void requireRunning() {
    var _ = ended.getNow(false);
  }

  private void run() {
    try {
      while (!closing) {
        poll(work() ? BUSY_TICK_MILLIS : IDLE_TICK_MILLIS);
        LockSupport.parkNanos(ROUND_PAUSE_NANOS);
      }
      ended.complete(true);
    } catch (RuntimeException | Error e) {
      ended.completeExceptionally(e);
    }
  }

  /** Returns whether more will be due shortly. */
  private boolean work() {
    for (Consumer<RingAllocator> task; (task = tasks.poll()) != null; ) {
      task.accept(allocator);
    }
    dropClosed();
    boolean busy = invitations.tick(System.nanoTime());
    busy |= allocator.tick(System.nanoTime());
    usedBytes = allocator.usedBytes();
    Set<InetSocketAddress> readers = allocator.readers();
    if (!readers.equals(reported)) {
      reported = readers;
      onReaders.accept(readers);
    }
    return busy;
  }

  private void dropClosed() {
    List<Connection> anonymous = connections.stream().filter(each -> each.reader == null).toList();
    for (int i = 0; i < anonymous.size(); i++) {
      if (anonymous.size() - i > MAX_ANONYMOUS
          || System.nanoTime() - anonymous.get(i).openedNanos > HELLO_NANOS) {
        anonymous.get(i).close();
      }
    }
    for (Connection connection : connections.stream().filter(each -> each.closed).toList()) {
      connections.remove(connection);
      closer.close(connection.socket);
      if (connection.reader != null && connection.equals(connection.reader.connection)) {
        allocator.onDisconnected(connection.reader);
      }
    }
  }

  private void poll(int timeoutMillis) {
    List<Connection> polled = List.copyOf(connections);
    List<UnixSocket> listeners = closer.isBehind() ? List.of() : invitations.listeners();
    List<Descriptor> descriptors =
        Stream.concat(polled.stream().map(each -> each.socket), listeners.stream())
            .map(UnixSocket::descriptor)
            .toList();
    for (Poller.Ready ready : poller.await(descriptors, timeoutMillis)) {
      if (ready.index() < polled.size()) {
        read(polled.get(ready.index()));
      } else {
        listeners
            .get(ready.index() - polled.size())
            .accept()
            .map(Connection::new)
            .ifPresent(connections::add);
      }
    }
  }

  private void read(Connection connection) {
    String text = connection.socket.receive().orElse(null);
    RingMessage message = text == null ? null : RingMessage.decode(text).orElse(null);
    if (text == null || connection.closed) {
      connection.close();
    } else if (connection.reader != null) {
      if (message != null) {
        allocator.onMessage(connection.reader, message);
      }
    } else if (message instanceof RingMessage.Hello hello) {
      admit(connection, hello);
    } else {
      refuse(connection, "the first message must be HELLO");
    }
  }

  private void admit(Connection connection, RingMessage.Hello hello) {
    InetSocketAddress client = invitations.redeem(hello.token()).orElse(null);
    if (hello.version() != RingMessage.VERSION) {
      refuse(connection, "the agent has version " + RingMessage.VERSION + " of the protocol");
    } else if (client == null) {
      refuse(connection, "the token is unknown or has expired");
    } else {
      whyNoRoom(client)
          .ifPresentOrElse(
              cause -> refuse(connection, cause),
              () -> connection.reader = allocator.onHello(client, hello, connection));
    }
  }

  private Optional<String> whyNoRoom(InetSocketAddress client) {
    List<InetSocketAddress> others =
        allocator.readers().stream().filter(each -> !each.equals(client)).toList();
    if (others.size() >= MAX_READERS) {
      return Optional.of("the node has " + MAX_READERS + " readers");
    }
    return others.stream().filter(each -> each.getAddress().equals(client.getAddress())).count()
            >= MAX_READERS_PER_ADDRESS
        ? Optional.of("this address has " + MAX_READERS_PER_ADDRESS + " readers")
        : Optional.empty();
  }

  private static void refuse(Connection connection, String cause) {
    connection.send(new RingMessage.Refused(cause), List.of());
    connection.close();
  }

  /** Leaves the rings as they are, for the next agent. */
  @Override
  public void close() {
    closing = true;
    poller.wake();
    ended.exceptionally(_ -> false).join();
    connections.forEach(connection -> closer.close(connection.socket));
    invitations.close();
    closer.shutDown();
    poller.close();
  }
}
