package io.kerncast.client;

import io.kerncast.client.lease.Leases;
import io.kerncast.client.stream.StreamReceiver;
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
import java.util.function.Consumer;

/** A client's subscribing half. No lock is held while the user's code runs. */
final class Inbound implements Link.Owner, AutoCloseable {
  /**
   * A subscriber that is behind asks for repairs only this often: what it misses may be waiting in
   * its socket, and more copies would put it further behind.
   */
  private static final long BEHIND_NANOS = 50_000_000;

  private final Problems problems;
  private final boolean declared;
  private final Link link;
  private final Leases leases;
  private final Subscriptions subscriptions = new Subscriptions();
  private final StreamReceiver streams;
  private final Dispatcher dispatcher;
  private final Coalescing coalescing = new Coalescing();
  private final boolean coalesces;
  private long tickedNanos;
  private final AtomicBoolean unsubscribed = new AtomicBoolean();
  private boolean closed;

  Inbound(long id, ClientBuilder settings, Problems problems, Consumer<ByteBuffer> toBroker)
      throws IOException {
    this.problems = problems;
    declared = settings.listenPort.isPresent();
    link = declared ? Link.listening(settings, problems::report) : Link.to(settings, this::onError);
    leases = new Leases(settings.bridge, link::send);
    int bufferBytes = link.receiveBufferBytes();
    // A listening client may have no broker to report to.
    int reportedBytes = declared ? 0 : bufferBytes;
    streams =
        new StreamReceiver(
            settings.receiveBytes, reportedBytes, new SplittableRandom(id), toBroker);
    dispatcher = new Dispatcher(id, subscriptions, streams, coalescing, problems);
    coalesces = settings.coalesces && bufferBytes >= Coalescing.MIN_BUFFER_BYTES;
    link.start("kerncast-subscriber", this, problems);
  }

  private synchronized void onError(IOException error) {
    if (error instanceof PortUnreachableException) {
      leases.brokerWasAway();
    }
    problems.report(error);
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
    if (declared || subscriptions.isGranted(oldest)) {
      subscriptions.grant(subscription, Link.now());
      subscription.ready.complete(null);
    } else if (oldest.equals(subscription)) {
      leases.add(filter);
      link.wakeBy(leases.tick(Link.now()));
    }
    return subscription;
  }

  private void end(Subscription subscription, IOException why) {
    synchronized (this) {
      if (subscriptions.remove(subscription)) {
        leases.remove(subscription.filter());
        unsubscribed.set(true);
        long now = Link.now();
        link.wakeBy(Math.min(now, leases.tick(now)));
      }
    }
    subscription.ended(why);
  }

  @Override
  public void received(ByteBuffer bytes, int start, int end) {
    Verb verb = Verb.at(bytes.limit(end).position(start));
    if (verb != null) {
      dispatcher.dispatch(verb, bytes, start, end);
    } else if (!declared) {
      Reply.decode(bytes.slice()).ifPresent(reply -> heed(reply).run());
    }
  }

  /** Returns what the user is to be told, once the lock is free. */
  private synchronized Runnable heed(Reply reply) {
    switch (leases.heed(reply, Link.now()).orElse(null)) {
      case null -> {}
      case Leases.Granted(String filter) -> {
        List<Subscription> granted = subscriptions.with(filter);
        granted.forEach(each -> subscriptions.grant(each, Link.now()));
        return () -> granted.forEach(each -> each.ready.complete(null));
      }
      case Leases.Refused(String filter, Reply.Failure failure, boolean renewal) -> {
        RefusedException refusal = new RefusedException(filter, failure);
        if (!renewal) {
          List<Subscription> refused = subscriptions.with(filter);
          refused.forEach(subscriptions::remove);
          return () -> refused.forEach(each -> each.ended(refusal));
        }
        problems.report(refusal);
      }
    }
    return () -> {};
  }

  @Override
  public long work(boolean caughtUp) {
    long now = Link.now();
    if (unsubscribed.get() && unsubscribed.getAndSet(false)) {
      streams.leaveUnwanted();
    }
    if (caughtUp || now - tickedNanos >= BEHIND_NANOS) {
      tickedNanos = now;
      streams.tick(now, caughtUp);
    }
    synchronized (this) {
      return Math.min(leases.tick(Link.now()), streams.dueNanos());
    }
  }

  @Override
  public long restNanos() {
    return coalesces ? coalescing.takeRestNanos(Link.now()) : 0;
  }

  /** Requests leave on their caller's thread, so only their retries depend on a wake-up. */
  @Override
  public boolean toleratesLateWakeUps() {
    return true;
  }

  /** Does not wait for the link's thread, which may be this one, or stuck in a handler. */
  @Override
  public void close() throws IOException {
    List<Request> farewells;
    synchronized (this) {
      closed = true;
      farewells = leases.clear();
    }
    subscriptions.all().forEach(Subscription::close);
    try (link) {
      streams.leave();
      link.sendAll(farewells);
    }
  }
}
