package io.kerncast.client;

import io.kerncast.client.lease.ChannelCache;
import io.kerncast.client.stream.RequestEnvelope;
import io.kerncast.client.stream.StreamEnvelope;
import io.kerncast.client.stream.StreamGroup;
import io.kerncast.client.stream.StreamSender;
import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Verb;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.PortUnreachableException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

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

  /** Without a thread, publishing looks for the broker's errors this often. */
  private static final long READ_INTERVAL_NANOS = 100_000_000;

  private static final long STUCK_CHECK_NANOS = 100_000_000;

  /** How long closing waits to learn whether the last at-least-once messages were refused. */
  private static final long LAST_CHECK_NANOS = 1_000_000_000;

  final long id;
  private final ErrorReporter errors;
  private final ConnectionMonitor connection;
  private final Duration timeout;
  private final UdpTransport transport;
  private final EventLoop loop;
  private final ChannelCache channels;
  private final StreamSender streams;
  private final InboxLease inbox;
  private final StreamEnvelope envelope = new StreamEnvelope();
  private final Message reply = new Message();
  private final PlainSender plain;
  private final Prober prober;
  private final PendingRequests requests;
  private final RefusalDetector refusals;
  private final Fence fence;
  private final Waiters waiters;

  /** The first refusal since the last flush. */
  private @Nullable RefusedException unflushedRefusal;

  /** A refusal of at-least-once messages that no call has thrown yet. */
  private @Nullable RefusedException certainLoss;

  private boolean hasThread;
  private long readNanos;

  /**
   * The datagrams that are being sent, or that the full socket has refused. While {@link #sending}
   * is set, the buffer belongs to the thread that set it.
   */
  private ByteBuffer gsoBatch = ByteBuffer.allocate(0);

  private int segmentBytes;
  private boolean sending;
  private long sentNanos;
  private long sentBatches;
  private boolean refusedSinceSend;
  private boolean closing;

  ClientSender(long id, ClientBuilder settings, ErrorReporter errors, ConnectionMonitor connection)
      throws IOException {
    this.id = id;
    this.errors = errors;
    this.connection = connection;
    timeout = settings.sendTimeout;
    transport = UdpTransport.connect(settings, this::onSocketError);

    channels = new ChannelCache(settings.useChannels, transport::send);
    int mtu = settings.mtu.orElseGet(() -> transport.mtu(DEFAULT_MTU));
    streams =
        new StreamSender(
            id,
            new StreamSender.Settings(mtu, settings.windowBytes, settings.pace, settings.linger),
            (out, verb, topic, now) ->
                PlainSender.putPrefix(out, verb, channels.label(topic, now)));
    plain = new PlainSender(transport, channels);
    prober = new Prober(transport::send);
    waiters = new Waiters(this, transport);
    fence = new Fence(transport::send, connection, waiters);
    refusals = new RefusalDetector(prober, this::onRefused);
    requests = new PendingRequests(id, prober, plain);
    inbox =
        new InboxLease(
            id, streams, requests, transport, connection, refusal -> onRefused(refusal, false));
    loop = new EventLoop(transport, this, errors);
    if (settings.useChannels || settings.hasProblemListener) {
      startThread();
    }
  }

  private synchronized void startThread() {
    if (!hasThread) {
      hasThread = true;
      gsoBatch = transport.sendBuffer().limit(0);
      loop.start("kerncast-publisher");
    }
  }

  private void onSocketError(IOException error) {
    if (error instanceof PortUnreachableException) {
      connection.onOutage();
    }
    errors.report(error);
  }

  private synchronized void onRefused(RefusedException refusal, boolean certain) {
    unflushedRefusal = unflushedRefusal == null ? refusal : unflushedRefusal;
    certainLoss = certain ? refusal : certainLoss;
    errors.report(refusal);
  }

  synchronized boolean offerPlain(Verb verb, String topic, ByteBuffer message) throws IOException {
    requireOpen();
    long now = ClientClock.now();
    if (!hasThread && now - readNanos >= READ_INTERVAL_NANOS) {
      readNanos = now;
      loop.readIfNotStarted();
    }
    return plain.send(verb, topic, message, now);
  }

  synchronized CompletableFuture<Message> request(String topic, byte[] payload, Duration limit) {
    plain.checkRequest(topic, payload.length);
    if (closing) {
      return CompletableFuture.failedFuture(new ClosedChannelException());
    }
    startThread();
    long now = ClientClock.now();
    CompletableFuture<Message> answer = requests.add(topic, payload, limit, now);
    loop.wakeBy(Math.min(dueNanos(now), controlDueNanos()));
    return answer;
  }

  synchronized void reply(long requester, int number, byte[] payload) throws IOException {
    String topic = StreamSender.inbox(requester);
    plain.checkRequest(topic, payload.length);
    ByteBuffer answer = RequestEnvelope.reply(requester, number, payload);
    requireOpen();
    while (!plain.sendEnvelope(topic, answer)) {
      awaitCapacity(false);
    }
  }

  boolean offer(StreamGroup group, String topic, ByteBuffer message) throws IOException {
    synchronized (this) {
      requireOpen();
      var unused = channels.name(topic);
      long now = ClientClock.now();
      if (!hasThread) {
        startThread();
      }
      long before = streams.backlog();
      if (!streams.offer(group, topic, message, now)) {
        refusedSinceSend = true;
        return false;
      }
      if (group.repairable && group.verb == Verb.PUBLISH && refusals.onPublish(topic, now)) {
        loop.wakeBy(controlDueNanos());
      }
      boolean idle = before == 0 && now - sentNanos >= IDLE_NANOS;
      boolean full = streams.backlog() >= FULL_BATCH && streams.backlog() > before;
      if (sending || !(idle || full) || streams.dueNanos() > now) {
        loop.wakeBy(dueNanos(now));
        return true;
      }
    }
    loop.wakeBy(sendBatches(GSO_BATCHES_PER_PUBLISH));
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
  private long sendBatches(int maxBatches) {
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
      sentBatches++;
      waiters.wake();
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
    long due = sendBatches(GSO_BATCHES_BETWEEN_READS);
    synchronized (this) {
      long now = ClientClock.now();
      prober.tick(now);
      refusals.tick(now);
      requests.tick(now);
      waiters.wake();
      return Math.min(Math.min(due, controlDueNanos()), inbox.tick(now));
    }
  }

  private long controlDueNanos() {
    return Math.min(prober.dueNanos(), Math.min(refusals.dueNanos(), requests.dueNanos()));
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
        if (RequestEnvelope.isReply(envelope)) {
          requests.onReply(
              RequestEnvelope.number(envelope),
              reply.withPayload(bytes, body + RequestEnvelope.HEADER_BYTES, end));
        } else {
          streams.onFeedback(envelope, now);
        }
      }
      return;
    }
    Reply.decode(bytes.slice()).ifPresent(answer -> onAnswer(answer, ClientClock.now()));
  }

  private void onAnswer(Reply answer, long now) {
    connection.onAnswer();
    if (prober.onReply(answer, now) || fence.onReply(answer)) {
      return;
    }
    if (answer instanceof Reply.ChannelIs channel) {
      channels.onReply(channel, now);
    } else if (answer instanceof Reply.Failure failure) {
      channels.invalidate(now);
      inbox.onFailure(failure, now);
    } else {
      inbox.onReply(answer, now);
    }
  }

  /** See {@link KerncastClient#flush}. */
  synchronized void flush(Duration limit) throws IOException {
    requireOpen();
    startThread();
    long start = ClientClock.now();
    long deadline = start + limit.toNanos();
    BooleanSupplier backlogSent = streams.backlogSent();
    boolean flushed = waiters.await(backlogSent, deadline);
    long batches = sentBatches;
    flushed =
        flushed
            && waiters.await(
                () -> sentBatches > batches || !(sending || gsoBatch.hasRemaining()), deadline)
            && fence.pass(deadline)
            && checkRefusals(deadline);
    RefusedException refusal = unflushedRefusal;
    if (refusal != null) {
      unflushedRefusal = null;
      certainLoss = refusal.code().equals(ErrorCode.REFUSED.word()) ? null : certainLoss;
      throw refusal;
    }
    if (!flushed) {
      requireOpen();
      throw new SocketTimeoutException(
          (backlogSent.getAsBoolean() ? "no answer from " : "messages still wait to be sent to ")
              + transport.peer()
              + " after "
              + limit.toMillis()
              + " ms");
    }
  }

  private boolean checkRefusals(long deadline) throws IOException {
    refusals.hurry();
    loop.wakeBy(controlDueNanos());
    return waiters.await(() -> !refusals.isHurrying(), deadline);
  }

  @Override
  public synchronized void close() throws IOException {
    long start = ClientClock.now();
    if (!closing) {
      closing = true;
      requests.failAll(new ClosedChannelException());
      loop.readIfNotStarted();
      streams.finish(start);
      loop.wakeBy(start);
    }
    try (transport) {
      try {
        awaitStreams(start);
        checkRefusals(ClientClock.now() + LAST_CHECK_NANOS);
      } finally {
        inbox.release();
      }
    }
    RefusedException loss = certainLoss;
    certainLoss = null;
    if (loss != null) {
      throw loss;
    }
  }

  private void awaitStreams(long start) throws IOException {
    BooleanSupplier finished = () -> !sending && streams.isFinished();
    while (!finished.getAsBoolean() && transport.isOpen()) {
      inbox.requireGrantedWithin(timeout);
      boolean stuck = !sending && gsoBatch.hasRemaining();
      if (stuck && ClientClock.now() - Math.max(start, sentNanos) > timeout.toNanos()) {
        throw new IOException(
            "messages were not sent: the way to " + transport.peer() + " stays full");
      }
      waiters.await(finished, ClientClock.now() + STUCK_CHECK_NANOS);
    }
  }
}
