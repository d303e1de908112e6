package io.kerncast.client;

import io.kerncast.client.lease.Leases;
import io.kerncast.client.ring.SharedMemory;
import io.kerncast.client.stream.StreamReceiver;
import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.Verb;
import java.io.IOException;
import java.net.PortUnreachableException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * The subscribing half of a client: it keeps the subscriptions at the broker and receives their
 * messages. It holds no lock while the user's code runs.
 */
final class ClientReceiver implements EventLoop.Listener, AutoCloseable {
  /**
   * A subscriber that lags behind its socket asks for repairs only this often. The missing
   * datagrams may be waiting in the socket, and more copies would add to the lag.
   */
  private static final long LAGGING_TICK_INTERVAL_NANOS = 50_000_000;

  private final ErrorReporter errors;
  private final ConnectionMonitor connection;
  private final boolean inGroup;
  private final boolean listening;
  private final UdpTransport transport;
  private final EventLoop loop;
  private final Leases leases;
  private final SubscriptionRegistry subscriptions = new SubscriptionRegistry();
  private final StreamReceiver streams;
  private final MessageDispatcher dispatcher;
  private final ReadCoalescer coalescer = new ReadCoalescer();
  private final @Nullable SharedMemory sharedMemory;
  private final boolean needsSharedMemory;
  private final int bufferBytes;
  private final boolean coalesces;
  private volatile boolean readsRing;
  private long tickedNanos;
  private final AtomicBoolean unsubscribed = new AtomicBoolean();
  private boolean closed;

  /** With a {@code group}, all subscriptions join that queue group. Its copies come only by UDP. */
  ClientReceiver(
      ClientSender sender,
      String group,
      ClientBuilder settings,
      ErrorReporter errors,
      ConnectionMonitor connection)
      throws IOException {
    this.connection = connection;
    inGroup = !group.isEmpty();
    this.errors = errors;
    listening = settings.listenPort.isPresent();
    transport =
        listening
            ? UdpTransport.listen(settings, errors::report)
            : UdpTransport.connect(settings, this::onError);
    leases = new Leases(settings.bridge && !inGroup, group, transport::send, connection::onOutage);
    bufferBytes = transport.receiveBufferBytes();
    // A listening client may have no broker to report to.
    int reportedBytes = listening ? 0 : bufferBytes;
    streams =
        new StreamReceiver(
            settings.receiveBytes,
            reportedBytes,
            new SplittableRandom(sender.id),
            sender::sendRequest);
    dispatcher = new MessageDispatcher(sender, inGroup, subscriptions, streams, coalescer, errors);
    coalesces = settings.coalesces;
    needsSharedMemory = !inGroup && settings.transport == Transport.SHARED_MEMORY;
    sharedMemory =
        listening || inGroup || settings.transport == Transport.UDP
            ? null
            : SharedMemory.over(
                    transport.socket(),
                    !settings.polls,
                    transport::send,
                    new Rings(),
                    ClientClock::now)
                .orElse(null);
    if (needsSharedMemory && sharedMemory == null) {
      transport.close();
      throw new IOException(
          listening
              ? "a client that listens cannot use shared memory"
              : "shared memory needs Linux, Java 22 or later, and --enable-native-access");
    }
    loop =
        new EventLoop(
            transport,
            sharedMemory != null ? sharedMemory : transport.socket(),
            settings.polls,
            this,
            errors);
    // A thread is in the network namespace of the thread that starts it, and asks for its ring
    // there.
    if (listening || (sharedMemory != null && settings.hasChosenTransport)) {
      start();
    }
  }

  private void start() {
    loop.start(inGroup ? "kerncast-group" : "kerncast-subscriber");
  }

  /** Passes the rings' messages on, and follows whether a ring serves this client. */
  private final class Rings implements SharedMemory.Listener {
    @Override
    public void onTopic(ByteBuffer label) {
      dispatcher.onTopic(label);
    }

    @Override
    public void onMessage(Verb verb, ByteBuffer bytes, int start, int end) {
      dispatcher.onMessage(verb, bytes, start, end);
    }

    @Override
    public void onMissed(long messages) {
      dispatcher.onMissed(messages);
    }

    @Override
    public void onActive(boolean active) {
      readsRing = active;
      streams.setBufferBytes(active ? SharedMemory.EQUIVALENT_BUFFER_BYTES : bufferBytes);
      if (active) {
        subscriptions.all().stream()
            .filter(subscriptions::isGranted)
            .forEach(ClientReceiver.this::announce);
      }
    }

    @Override
    public void onRefused(String cause) {
      if (needsSharedMemory) {
        RefusedException refusal = RefusedException.of("shared memory", ErrorCode.REFUSED, cause);
        List<Subscription> waiting =
            subscriptions.all().stream().filter(each -> !each.ready.isDone()).toList();
        waiting.forEach(each -> end(each, refusal));
        if (waiting.isEmpty()) {
          errors.report(refusal);
        }
      }
    }
  }

  private void announce(Subscription granted) {
    if (readsRing || !needsSharedMemory) {
      granted.ready.complete(null);
    }
  }

  Transport transport() {
    return readsRing ? Transport.SHARED_MEMORY : Transport.UDP;
  }

  private synchronized void onError(IOException error) {
    if (error instanceof PortUnreachableException) {
      leases.onBrokerUnreachable();
      connection.onOutage();
    }
    errors.report(error);
  }

  synchronized Subscription subscribe(String filter, Handler handler) {
    if (closed) {
      throw new IllegalStateException("the client is closed");
    }
    TopicFilter.problem(filter)
        .ifPresent(
            problem -> {
              throw new IllegalArgumentException(problem);
            });
    Subscription subscription =
        new Subscription(filter, handler, each -> end(each, new ClosedChannelException()));
    Subscription oldest = subscriptions.add(subscription);
    start();
    if (listening || subscriptions.isGranted(oldest)) {
      subscriptions.grant(subscription, ClientClock.now());
      announce(subscription);
    } else if (oldest.equals(subscription)) {
      leases.add(filter);
      loop.wakeBy(leases.tick(ClientClock.now()));
    }
    return subscription;
  }

  private void end(Subscription subscription, IOException cause) {
    synchronized (this) {
      if (subscriptions.remove(subscription)) {
        leases.remove(subscription.filter());
        unsubscribed.set(true);
        if (sharedMemory != null) {
          sharedMemory.onUnsubscribed();
        }
        long now = ClientClock.now();
        loop.wakeBy(Math.min(now, leases.tick(now)));
      }
    }
    subscription.onEnded(cause);
  }

  @Override
  public void onDatagram(ByteBuffer bytes, int start, int end) {
    Verb verb = Verb.at(bytes.limit(end).position(start));
    if (verb != null) {
      dispatcher.dispatch(verb, bytes, start, end);
    } else if (!listening) {
      Reply.decode(bytes.slice()).ifPresent(reply -> onReply(reply).run());
    }
  }

  /** Updates the subscriptions. Returns the user's callbacks, to be run without the lock. */
  private synchronized Runnable onReply(Reply reply) {
    connection.onAnswer();
    if (sharedMemory != null) {
      sharedMemory.onReply(reply);
    }
    Leases.Outcome outcome = leases.onReply(reply, ClientClock.now()).orElse(null);
    if (outcome instanceof Leases.Granted lease) {
      List<Subscription> granted = subscriptions.withFilter(lease.filter());
      granted.forEach(each -> subscriptions.grant(each, ClientClock.now()));
      return () -> granted.forEach(this::announce);
    }
    if (outcome instanceof Leases.Refused lease) {
      RefusedException refusal = refusalOf(lease);
      if (!lease.renewal()) {
        List<Subscription> refused = subscriptions.withFilter(lease.filter());
        refused.forEach(subscriptions::remove);
        return () -> refused.forEach(each -> each.onEnded(refusal));
      }
      errors.report(refusal);
    }
    return () -> {};
  }

  private RefusedException refusalOf(Leases.Refused lease) {
    // The client has checked the filter and the name, so only the option itself can be unknown.
    return inGroup && lease.failure().code().equals(ErrorCode.MALFORMED.word())
        ? RefusedException.of(
            lease.filter(), ErrorCode.MALFORMED, "it runs a release without queue groups")
        : new RefusedException(lease.filter(), lease.failure());
  }

  @Override
  public long tick(boolean caughtUp) {
    long now = ClientClock.now();
    if (unsubscribed.get() && unsubscribed.getAndSet(false)) {
      streams.leaveUnsubscribed();
    }
    if (caughtUp || now - tickedNanos >= LAGGING_TICK_INTERVAL_NANOS) {
      tickedNanos = now;
      streams.tick(now, caughtUp);
    }
    long due = streams.dueNanos();
    boolean subscribed;
    synchronized (this) {
      due = Math.min(due, leases.tick(ClientClock.now()));
      subscribed = leases.hasGranted();
    }
    return subscribed && sharedMemory != null ? Math.min(due, sharedMemory.tick(now)) : due;
  }

  @Override
  public long pauseNanos() {
    return coalesces && (readsRing || bufferBytes >= ReadCoalescer.MIN_BUFFER_BYTES)
        ? coalescer.takePauseNanos(ClientClock.now())
        : 0;
  }

  /** Requests are sent on their caller's thread, so only their retries depend on a wake-up. */
  @Override
  public boolean toleratesLateWakeUps() {
    return true;
  }

  /** Does not wait for the event loop, which may be the caller, or be stuck in a handler. */
  @Override
  public void close() throws IOException {
    List<Request> unsubscribes;
    synchronized (this) {
      closed = true;
      unsubscribes = leases.clear();
    }
    subscriptions.all().forEach(Subscription::close);
    try (transport) {
      streams.leave();
      transport.sendAll(unsubscribes);
    }
  }
}
