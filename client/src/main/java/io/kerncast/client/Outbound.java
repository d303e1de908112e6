package io.kerncast.client;

import io.kerncast.client.lease.Labels;
import io.kerncast.client.stream.Envelope;
import io.kerncast.client.stream.StreamSender;
import io.kerncast.client.udp.UdpSocket;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Verb;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;

/** A client's publishing half. Its socket subscribes to nothing but the client's inbox. */
final class Outbound implements Link.Owner, AutoCloseable {
  private static final int DEFAULT_MTU = 1400;

  /**
   * After a pause this long, a message leaves at once on its publisher's thread. One that follows
   * more closely is left to the link's thread, and those that come meanwhile join its batch.
   */
  private static final long IDLE_NANOS = 25_000;

  /** So many datagrams about fill a GSO batch, and gain nothing by waiting for more. */
  private static final int FULL_BATCH = 48;

  /** The retry interval for a full socket. It is shorter than the buffer lasts at 10 Gbit/s. */
  private static final long FULL_SOCKET_REST_NANOS = 100_000;

  /** A socket that has taken nothing for this long is retried only every millisecond. */
  private static final long STALLED_NANOS = 5_000_000;

  private static final int RUNS_BETWEEN_READS = 16;

  /** A publisher's thread sends at most about 2 MiB before it leaves the rest to the link's. */
  private static final int RUNS_IN_A_PUBLISH = 32;

  private static final Duration PATIENCE = Duration.ofSeconds(5);

  private final Link link;
  private final Labels labels;
  private final StreamSender streams;
  private final InboxLease inbox;
  private final Envelope envelope = new Envelope();
  private ByteBuffer plain = ByteBuffer.allocateDirect(2048);

  /**
   * The run of datagrams that is being sent, or that the socket would not take. While {@link
   * #sending} is set, it belongs to the thread that set it.
   */
  private final ByteBuffer run;

  private int segmentBytes;
  private boolean sending;
  private long sentNanos;
  private boolean refusedSinceSend;
  private boolean closing;

  Outbound(long id, ClientBuilder settings, Problems problems) throws IOException {
    link = Link.to(settings, problems::report);
    run = link.sendBuffer().limit(0);
    labels = new Labels(settings.useChannels, link::send);
    int mtu = settings.mtu.orElseGet(() -> link.mtu(DEFAULT_MTU));
    streams =
        new StreamSender(
            id,
            new StreamSender.Settings(mtu, settings.windowBytes, settings.pace, settings.linger),
            (out, verb, topic, now) -> address(out, verb, labels.best(topic, now)));
    inbox = new InboxLease(id, streams, link, problems);
    link.start("kerncast-publisher", this, problems);
  }

  private static void address(ByteBuffer out, Verb verb, byte[] label) {
    out.putLong(verb.bits()).put(label).put((byte) ' ');
  }

  synchronized boolean offerPlain(Verb verb, String topic, ByteBuffer message) throws IOException {
    requireOpen();
    boolean literal = Envelope.startsAt(message, message.position(), message.limit());
    int overhead = Verb.BYTES + 1 + (literal ? Envelope.LITERAL_BYTES : 0);
    int room = UdpSocket.MAX_DATAGRAM_BYTES - overhead;
    int size = message.remaining();
    byte[] label = labels.best(topic, Link.now());
    if (size > room - label.length) {
      label = labels.name(topic);
    }
    if (size > room - label.length) {
      throw new IllegalArgumentException(
          "a plain message on this topic has at most " + (room - label.length) + " bytes");
    }
    if (overhead + label.length + size > plain.capacity()) {
      plain = ByteBuffer.allocateDirect(UdpSocket.MAX_DATAGRAM_BYTES);
    }
    address(plain.clear(), verb, label);
    if (literal) {
      Envelope.putLiteral(plain);
    }
    int body = plain.position();
    return link.send(
        plain.put(body, message, message.position(), size).position(body + size).flip());
  }

  boolean offer(StreamSender.Lane lane, String topic, ByteBuffer message) throws IOException {
    synchronized (this) {
      requireOpen();
      var _ = labels.name(topic);
      long now = Link.now();
      long before = streams.backlog();
      if (!streams.offer(lane, topic, message, now)) {
        refusedSinceSend = true;
        return false;
      }
      boolean idle = before == 0 && now - sentNanos >= IDLE_NANOS;
      boolean full = streams.backlog() >= FULL_BATCH && streams.backlog() > before;
      if (sending || !(idle || full) || streams.dueNanos() > now) {
        link.wakeBy(dueNanos(now));
        return true;
      }
    }
    link.wakeBy(flush(RUNS_IN_A_PUBLISH));
    return true;
  }

  private void requireOpen() throws ClosedChannelException {
    if (closing) {
      throw new ClosedChannelException();
    }
  }

  /**
   * Waits until something has been sent since an offer was refused, or for a millisecond. Throws if
   * messages have long waited for a broker that has never granted the inbox.
   */
  @SuppressWarnings("WaitNotInLoop") // The caller offers again, and comes back if need be.
  synchronized void awaitRoom(boolean forStream) throws IOException {
    inbox.requireGrantedWithin(PATIENCE);
    try {
      if (refusedSinceSend || !forStream) {
        wait(1);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted while waiting for room to publish");
    }
  }

  /** For the subscribing half, whose own socket may have no broker to send to. */
  void sendRequest(ByteBuffer datagram) {
    link.sendOrReport(datagram);
  }

  /**
   * Sends up to so many runs, unless another thread is sending, and returns when more is due. The
   * lock is free during the system call, so that publishers can fill the next batch meanwhile.
   */
  private long flush(int runs) {
    boolean taken = true;
    for (int i = 0; i < runs && taken && startSending(); i++) {
      try {
        taken = link.sendRun(run, segmentBytes);
      } finally {
        finishSending(taken);
      }
    }
    return dueNanos(Link.now());
  }

  private synchronized boolean startSending() {
    if (sending) {
      return false;
    }
    if (!run.hasRemaining()) {
      try {
        segmentBytes = streams.poll(run.clear(), StreamSender.MAX_RUN_DATAGRAMS, Link.now());
      } finally {
        run.flip();
      }
    }
    sending = run.hasRemaining();
    return sending;
  }

  private synchronized void finishSending(boolean taken) {
    sending = false;
    if (taken) {
      sentNanos = Link.now();
      if (refusedSinceSend) {
        refusedSinceSend = false;
        notifyAll();
      }
    }
  }

  /** A thread that is sending looks for what is due when it has finished. */
  private synchronized long dueNanos(long now) {
    if (inbox.isDue(now)) {
      return now;
    }
    if (sending) {
      return Link.NEVER;
    }
    return run.hasRemaining() ? now + 1_000_000 : streams.dueNanos();
  }

  @Override
  public long work(boolean caughtUp) {
    long due = flush(RUNS_BETWEEN_READS);
    synchronized (this) {
      if (closing) {
        notifyAll();
      }
      return Math.min(due, inbox.tick(Link.now()));
    }
  }

  /** A wait on the socket would be rounded up to whole milliseconds. */
  @Override
  public synchronized long restNanos() {
    boolean socketFull = !sending && run.hasRemaining();
    if (socketFull && Link.now() - sentNanos < STALLED_NANOS) {
      return FULL_SOCKET_REST_NANOS;
    }
    return streams.isBatching() ? 1_000_000 : 0;
  }

  @Override
  public synchronized void received(ByteBuffer bytes, int start, int end) {
    long now = Link.now();
    if (Verb.at(bytes.limit(end).position(start)) != null) {
      int body = start + Verb.BYTES + inbox.topic.length() + 1;
      if (Envelope.startsAt(bytes, body, end) && envelope.wrap(bytes, body, end).isWellFormed()) {
        streams.heed(envelope, now);
      }
      return;
    }
    switch (Reply.decode(bytes.slice()).orElse(null)) {
      case null -> {}
      case Reply.ChannelIs channel -> labels.heed(channel, now);
      case Reply.Failure failure -> {
        labels.distrust(now);
        inbox.onFailure(failure, now);
      }
      case Reply reply -> inbox.onReply(reply, now);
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
        inbox.release();
      }
    }
  }

  private void awaitStreams(long start) throws IOException {
    while ((sending || !streams.isFinished()) && link.isOpen()) {
      inbox.requireGrantedWithin(PATIENCE);
      boolean stuck = !sending && run.hasRemaining();
      if (stuck && Link.now() - Math.max(start, sentNanos) > PATIENCE.toNanos()) {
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
