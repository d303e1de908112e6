package io.kerncast.client;

import io.kerncast.client.lease.ChannelCache;
import io.kerncast.client.stream.StreamEnvelope;
import io.kerncast.client.stream.StreamGroup;
import io.kerncast.client.stream.StreamSender;
import io.kerncast.client.udp.ClientSocket;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Verb;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;

/**
 * The publishing half of a client: it sends plain messages and the streams' datagrams. Its socket
 * subscribes only to the client's inbox.
 */
final class ClientSender implements EventLoop.Listener, AutoCloseable {
  private static final int DEFAULT_MTU = 1400;

  /**
   * After a pause this long, a message is sent at once on the publishing thread. A message that
   * follows sooner is left to the event loop, so that later ones can share its datagram.
   */
  private static final long IDLE_NANOS = 25_000;

  /** This many datagrams about fill a GSO batch, so waiting for more gains nothing. */
  private static final int FULL_BATCH = 48;

  /** The retry interval for a full socket. It is shorter than the buffer lasts at 10 Gbit/s. */
  private static final long FULL_SOCKET_PAUSE_NANOS = 100_000;

  /** A socket that has taken nothing for this long is retried only every millisecond. */
  private static final long STALLED_NANOS = 5_000_000;

  private static final int GSO_BATCHES_BETWEEN_READS = 16;

  /** A publishing thread sends at most about 2 MiB before it leaves the rest to the event loop. */
  private static final int GSO_BATCHES_PER_PUBLISH = 32;

  private final Duration timeout;
  private final UdpTransport transport;
  private final EventLoop loop;
  private final ChannelCache channels;
  private final StreamSender streams;
  private final InboxLease inbox;
  private final StreamEnvelope envelope = new StreamEnvelope();
  private ByteBuffer plain = ByteBuffer.allocateDirect(2048);

  /**
   * The datagrams that are being sent, or that the full socket has refused. While {@link #sending}
   * is set, the buffer belongs to the thread that set it.
   */
  private final ByteBuffer gsoBatch;

  private int segmentBytes;
  private boolean sending;
  private long sentNanos;
  private boolean refusedSinceSend;
  private boolean closing;

  ClientSender(long id, ClientBuilder settings, ErrorReporter errors) throws IOException {
    timeout = settings.sendTimeout;
    transport = UdpTransport.connect(settings, errors::report);
    gsoBatch = transport.sendBuffer().limit(0);
    channels = new ChannelCache(settings.useChannels, transport::send);
    int mtu = settings.mtu.orElseGet(() -> transport.mtu(DEFAULT_MTU));
    streams =
        new StreamSender(
            id,
            new StreamSender.Settings(mtu, settings.windowBytes, settings.pace, settings.linger),
            (out, verb, topic, now) -> putPrefix(out, verb, channels.label(topic, now)));
    inbox = new InboxLease(id, streams, transport, errors);
    loop = new EventLoop(transport, this, errors);
    loop.start("kerncast-publisher");
  }

  private static void putPrefix(ByteBuffer out, Verb verb, byte[] label) {
    out.putLong(verb.bits()).put(label).put((byte) ' ');
  }

  synchronized boolean offerPlain(Verb verb, String topic, ByteBuffer message) throws IOException {
    requireOpen();
    boolean literal = StreamEnvelope.startsAt(message, message.position(), message.limit());
    int overhead = Verb.BYTES + 1 + (literal ? StreamEnvelope.LITERAL_BYTES : 0);
    int capacity = ClientSocket.MAX_DATAGRAM_BYTES - overhead;
    int size = message.remaining();
    byte[] label = channels.label(topic, ClientClock.now());
    if (size > capacity - label.length) {
      label = channels.name(topic);
    }
    if (size > capacity - label.length) {
      throw new IllegalArgumentException(
          "a plain message on this topic has at most " + (capacity - label.length) + " bytes");
    }
    if (overhead + label.length + size > plain.capacity()) {
      plain = ByteBuffer.allocateDirect(ClientSocket.MAX_DATAGRAM_BYTES);
    }
    putPrefix(plain.clear(), verb, label);
    if (literal) {
      StreamEnvelope.putLiteral(plain);
    }
    int body = plain.position();
    return transport.send(
        plain.put(body, message, message.position(), size).position(body + size).flip());
  }

  boolean offer(StreamGroup group, String topic, ByteBuffer message) throws IOException {
    synchronized (this) {
      requireOpen();
      var _ = channels.name(topic);
      long now = ClientClock.now();
      long before = streams.backlog();
      if (!streams.offer(group, topic, message, now)) {
        refusedSinceSend = true;
        return false;
      }
      boolean idle = before == 0 && now - sentNanos >= IDLE_NANOS;
      boolean full = streams.backlog() >= FULL_BATCH && streams.backlog() > before;
      if (sending || !(idle || full) || streams.dueNanos() > now) {
        loop.wakeBy(dueNanos(now));
        return true;
      }
    }
    loop.wakeBy(flush(GSO_BATCHES_PER_PUBLISH));
    return true;
  }

  private void requireOpen() throws ClosedChannelException {
    if (closing) {
      throw new ClosedChannelException();
    }
  }

  /**
   * Waits for a millisecond at most, and less if a send frees capacity. Throws if messages have
   * waited longer than the timeout for the broker to grant the inbox.
   */
  @SuppressWarnings("WaitNotInLoop") // The caller offers again, and comes back if need be.
  synchronized void awaitCapacity(boolean forStream) throws IOException {
    inbox.requireGrantedWithin(timeout);
    try {
      if (refusedSinceSend || !forStream) {
        wait(1);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted while waiting for room to publish");
    }
  }

  /**
   * Sends feedback for the {@link ClientReceiver}, whose own socket is unconnected if it only
   * listens.
   */
  void sendRequest(ByteBuffer datagram) {
    transport.sendOrReport(datagram);
  }

  /**
   * Sends GSO batches, unless another thread is sending, and returns when more are due. The lock is
   * free during the system call, so that publishers can fill the next batch meanwhile.
   */
  private long flush(int maxBatches) {
    boolean sent = true;
    for (int i = 0; i < maxBatches && sent && startSending(); i++) {
      try {
        sent = transport.sendGsoBatch(gsoBatch, segmentBytes);
      } finally {
        finishSending(sent);
      }
    }
    return dueNanos(ClientClock.now());
  }

  private synchronized boolean startSending() {
    if (sending) {
      return false;
    }
    if (!gsoBatch.hasRemaining()) {
      try {
        segmentBytes =
            streams.poll(gsoBatch.clear(), StreamSender.MAX_GSO_DATAGRAMS, ClientClock.now());
      } finally {
        gsoBatch.flip();
      }
    }
    sending = gsoBatch.hasRemaining();
    return sending;
  }

  private synchronized void finishSending(boolean sent) {
    sending = false;
    if (sent) {
      sentNanos = ClientClock.now();
      if (refusedSinceSend) {
        refusedSinceSend = false;
        notifyAll();
      }
    }
  }

  /**
   * When the event loop must next tick. While another thread is sending, that thread wakes the loop
   * afterwards.
   */
  private synchronized long dueNanos(long now) {
    if (inbox.isDue(now)) {
      return now;
    }
    if (sending) {
      return ClientClock.NEVER;
    }
    return gsoBatch.hasRemaining() ? now + 1_000_000 : streams.dueNanos();
  }

  @Override
  public long tick(boolean caughtUp) {
    long due = flush(GSO_BATCHES_BETWEEN_READS);
    synchronized (this) {
      if (closing) {
        notifyAll();
      }
      return Math.min(due, inbox.tick(ClientClock.now()));
    }
  }

  /** Short waits are pauses, because a wait on the socket is rounded up to whole milliseconds. */
  @Override
  public synchronized long pauseNanos() {
    boolean socketFull = !sending && gsoBatch.hasRemaining();
    if (socketFull && ClientClock.now() - sentNanos < STALLED_NANOS) {
      return FULL_SOCKET_PAUSE_NANOS;
    }
    return streams.isGathering() ? 1_000_000 : 0;
  }

  @Override
  public synchronized void onDatagram(ByteBuffer bytes, int start, int end) {
    long now = ClientClock.now();
    if (Verb.at(bytes.limit(end).position(start)) != null) {
      int body = start + Verb.BYTES + inbox.topic.length() + 1;
      if (StreamEnvelope.startsAt(bytes, body, end)
          && envelope.wrap(bytes, body, end).isWellFormed()) {
        streams.onFeedback(envelope, now);
      }
      return;
    }
    switch (Reply.decode(bytes.slice()).orElse(null)) {
      case null -> {}
      case Reply.ChannelIs channel -> channels.onReply(channel, now);
      case Reply.Failure failure -> {
        channels.invalidate(now);
        inbox.onFailure(failure, now);
      }
      case Reply reply -> inbox.onReply(reply, now);
    }
  }

  @Override
  public synchronized void close() throws IOException {
    long start = ClientClock.now();
    if (!closing) {
      closing = true;
      streams.finish(start);
      loop.wakeBy(start);
    }
    try (transport) {
      try {
        awaitStreams(start);
      } finally {
        inbox.release();
      }
    }
  }

  private void awaitStreams(long start) throws IOException {
    while ((sending || !streams.isFinished()) && transport.isOpen()) {
      inbox.requireGrantedWithin(timeout);
      boolean stuck = !sending && gsoBatch.hasRemaining();
      if (stuck && ClientClock.now() - Math.max(start, sentNanos) > timeout.toNanos()) {
        throw new IOException(
            "messages were not sent: the way to " + transport.peer() + " stays full");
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
