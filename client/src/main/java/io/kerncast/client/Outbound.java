package io.kerncast.client;

import io.kerncast.client.lease.Labels;
import io.kerncast.client.lease.Leases;
import io.kerncast.client.stream.Envelope;
import io.kerncast.client.stream.StreamSender;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Verb;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A client's publishing half. Its socket subscribes to nothing but the client's inbox. */
final class Outbound implements Link.Owner, AutoCloseable {
  /** The most that UDP carries over IPv4. */
  private static final int MAX_DATAGRAM_BYTES = 65_507;

  private static final int DEFAULT_MTU = 1400;

  /**
   * After a pause this long, a message leaves at once on its publisher's thread. One that follows
   * more closely is left to the link's thread, and those that come meanwhile join its batch.
   */
  private static final long IDLE_NANOS = 25_000;

  private static final int SENDS_BETWEEN_READS = 16;
  private static final Duration PATIENCE = Duration.ofSeconds(5);

  private final Problems problems;
  private final Link link;
  private final String inbox;
  private final Labels labels;
  private final Leases leases;
  private final StreamSender streams;
  private final Envelope envelope = new Envelope();
  private final ByteBuffer plain = ByteBuffer.allocateDirect(MAX_DATAGRAM_BYTES);

  /** Has bytes remaining while the socket will not take a stream's datagram. */
  private final ByteBuffer pending = ByteBuffer.allocateDirect(MAX_DATAGRAM_BYTES).limit(0);

  private long sentNanos;
  private long inboxAskedNanos = Link.NEVER;
  private Reply.@Nullable Failure lastFailure;
  private boolean closing;

  Outbound(long id, ClientBuilder settings, Problems problems) throws IOException {
    this.problems = problems;
    link = Link.to(settings, problems::report);
    inbox = StreamSender.inbox(id);
    labels = new Labels(settings.useChannels, link::send);
    leases = new Leases(false, link::send);
    int mtu = settings.mtu.orElseGet(() -> link.mtu(DEFAULT_MTU));
    streams =
        new StreamSender(
            id,
            new StreamSender.Settings(
                mtu, settings.windowBytes, settings.datagramsPerSecond, settings.linger),
            (out, verb, topic, now) -> address(out, verb, labels.best(topic, now)));
    link.start("kerncast-publisher", this, problems);
  }

  private static void address(ByteBuffer out, Verb verb, byte[] label) {
    out.putLong(verb.bits()).put(label).put((byte) ' ');
  }

  synchronized boolean offerPlain(Verb verb, String topic, ByteBuffer message) throws IOException {
    requireOpen();
    boolean literal = Envelope.startsAt(message, message.position(), message.limit());
    int room = MAX_DATAGRAM_BYTES - Verb.BYTES - 1 - (literal ? Envelope.LITERAL_BYTES : 0);
    int size = message.remaining();
    byte[] label = labels.best(topic, Link.now());
    if (size > room - label.length) {
      label = labels.name(topic);
    }
    if (size > room - label.length) {
      throw new IllegalArgumentException(
          "a plain message on this topic has at most " + (room - label.length) + " bytes");
    }
    address(plain.clear(), verb, label);
    if (literal) {
      Envelope.putLiteral(plain);
    }
    int body = plain.position();
    return link.send(
        plain.put(body, message, message.position(), size).position(body + size).flip());
  }

  synchronized boolean offer(StreamSender.Lane lane, String topic, ByteBuffer message)
      throws IOException {
    requireOpen();
    var _ = labels.name(topic);
    long now = Link.now();
    boolean idle = !streams.hasBacklog() && now - sentNanos >= IDLE_NANOS;
    if (!streams.offer(lane, topic, message, now)) {
      return false;
    }
    if (inboxAskedNanos == Link.NEVER && streams.awaitsInbox()) {
      inboxAskedNanos = now;
      leases.add(inbox);
      link.wakeBy(now);
    }
    link.wakeBy(pump(idle ? 1 : 0));
    return true;
  }

  private void requireOpen() throws ClosedChannelException {
    if (closing) {
      throw new ClosedChannelException();
    }
  }

  /** Throws if messages have long waited for a broker that has never granted the inbox. */
  synchronized void requireAnswer() throws IOException {
    if (streams.awaitsInbox() && Link.now() - inboxAskedNanos > PATIENCE.toNanos()) {
      if (lastFailure != null) {
        throw new RefusedException("the inbox that at-least-once messages need", lastFailure);
      }
      throw new SocketTimeoutException(
          "messages were not sent: no answer from %s in %d s"
              .formatted(link.peer(), PATIENCE.toSeconds()));
    }
  }

  /** For the subscribing half, whose own socket may have no broker to send to. */
  void sendRequest(ByteBuffer datagram) {
    var _ = link.sendOrReport(datagram);
  }

  /** Sends up to so many datagrams, and returns when the next is due. */
  private long pump(int datagrams) {
    for (int i = 0; i < datagrams; i++) {
      if (!pending.hasRemaining()) {
        boolean some = streams.poll(pending.clear(), Link.now());
        pending.flip();
        if (!some) {
          break;
        }
      }
      if (!link.sendOrReport(pending)) {
        break;
      }
      pending.limit(0);
      sentNanos = Link.now();
    }
    return pending.hasRemaining() ? Link.now() + 1_000_000 : streams.dueNanos();
  }

  @Override
  public synchronized long work(boolean caughtUp) {
    long due = Math.min(leases.tick(Link.now()), pump(SENDS_BETWEEN_READS));
    if (closing) {
      notifyAll();
    }
    return due;
  }

  @Override
  public synchronized void received(ByteBuffer bytes, int length) {
    long now = Link.now();
    if (Verb.at(bytes.limit(length)) != null) {
      int start = Verb.BYTES + inbox.length() + 1;
      if (Envelope.startsAt(bytes, start, length)
          && envelope.wrap(bytes, start, length).isWellFormed()) {
        streams.heed(envelope, now);
      }
      return;
    }
    switch (Reply.decode(bytes).orElse(null)) {
      case null -> {}
      case Reply.ChannelIs channel -> labels.heed(channel, now);
      case Reply.Failure failure -> {
        // It may be for a publish, so the inbox's lease is not told, and goes on asking.
        labels.distrust(now);
        if (streams.awaitsInbox()) {
          lastFailure = failure;
        }
        problems.report(new RefusedException("to publish", failure));
      }
      case Reply reply -> leases.heed(reply, now).ifPresent(_ -> streams.inboxOpened());
    }
  }

  @Override
  public synchronized void close() throws IOException {
    long start = Link.now();
    if (!closing) {
      closing = true;
      streams.finish(start);
      link.wakeBy(start);
    }
    try (link) {
      try {
        awaitStreams(start);
      } finally {
        link.sendAll(leases.clear());
      }
    }
  }

  private void awaitStreams(long start) throws IOException {
    while (!streams.isFinished() && link.isOpen()) {
      requireAnswer();
      if (pending.hasRemaining() && Link.now() - Math.max(start, sentNanos) > PATIENCE.toNanos()) {
        throw new IOException("messages were not sent: the way to " + link.peer() + " stays full");
      }
      try {
        wait(100);
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
        throw new InterruptedIOException("interrupted before all messages were sent and repaired");
      }
    }
  }
}
