package io.kerncast.client.stream;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.TopicName;
import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Map;
import java.util.OptionalInt;
import java.util.function.BooleanSupplier;

/**
 * Owns all of one publisher's streams: it takes their messages and their subscribers' feedback. The
 * {@link SendScheduler} decides what is sent when.
 */
public final class StreamSender {
  public static final int MAX_STREAMS = 32_768;

  /** Datagrams a second for all traffic without flow control, unless the user sets a pace. */
  public static final int DEFAULT_PACE = 25_000;

  /** The most datagrams that every Linux takes in one GSO batch. */
  public static final int MAX_GSO_DATAGRAMS = 64;

  static final String INBOX = TopicName.INTERNAL + "inbox/";

  /** Half of what a topic may have in the broker's overflow queue. */
  private static final int MAX_IN_FLIGHT_BYTES = 2 << 20;

  /**
   * The IPv6 and UDP headers. IPv6 is assumed, since the broker may carry a message from one IP
   * version to the other.
   */
  private static final int PACKET_HEADER_BYTES = 48;

  private static final int CHANNEL_LABEL_BYTES = Channel.label(Channel.MAX).length();

  /** With a fixed {@code pace}, in datagrams a second, streams have no flow control. */
  public record Settings(int mtu, long windowBytes, OptionalInt pace, Duration linger) {}

  private final long publisher;
  private final Settings settings;
  private final SendWindow window;
  private final Heartbeats heartbeats;
  private final RepairQueue repairs = new RepairQueue();
  private final SendScheduler scheduler;
  private final int maxBacklog;
  private final Map<Integer, OutgoingStream> streams = new HashMap<>();
  private int nextNumber;

  public StreamSender(long publisher, Settings settings, PrefixWriter prefixWriter) {
    this.publisher = publisher;
    this.settings = settings;
    window = new SendWindow(settings.windowBytes(), bodyBytes(CHANNEL_LABEL_BYTES));
    heartbeats = new Heartbeats(publisher, settings.linger(), prefixWriter);
    int pace = settings.pace().orElse(DEFAULT_PACE);
    // Two milliseconds' worth, because the thread that sends sleeps in whole milliseconds.
    int burst = Math.max(1, pace / 500);
    scheduler =
        new SendScheduler(
            publisher, prefixWriter, window, heartbeats, repairs, new TokenBucket(pace, burst));
    maxBacklog = Math.max(16, 4 * burst);
  }

  /** The topic on which a publisher gets its subscribers' NACK, JOIN and STATUS. */
  public static String inbox(long publisher) {
    return INBOX + HexFormat.of().toHexDigits(publisher);
  }

  /** Lets repairable streams start. Without the inbox, no NACK could reach the publisher. */
  public void onInboxSubscribed(long now) {
    scheduler.onInboxSubscribed(now);
  }

  public boolean awaitsInbox() {
    return scheduler.awaitsInbox();
  }

  /** Whether a stream has been busy enough to ask for STATUS, which comes to the inbox. */
  public boolean wantsInbox() {
    return scheduler.wantsInbox();
  }

  /**
   * Copies the message, or returns false if there is no capacity for it yet. The topic must be
   * valid.
   */
  public boolean offer(StreamGroup group, String topic, ByteBuffer message, long now) {
    OutgoingStream stream = group.streams.get(topic);
    if (stream != null && stream.tryBatch(message)) {
      return true;
    }
    int bodyBytes = stream != null ? stream.bodyBytes : bodyBytes(longestLabel(topic));
    int datagrams = OutgoingStream.datagramsFor(message.remaining(), bodyBytes);
    if (message.remaining() > StreamEnvelope.MAX_MESSAGE_BYTES) {
      throw new IllegalArgumentException(
          "a message in a stream has at most " + StreamEnvelope.MAX_MESSAGE_BYTES + " bytes");
    }
    if (datagrams > window.capacity()) {
      throw new IllegalArgumentException(
          "the message does not fit the window of " + settings.windowBytes() + " bytes");
    }
    if (stream != null) {
      datagrams = stream.evenDatagramsFor(message.remaining());
    }
    boolean full = stream == null ? streams.size() == MAX_STREAMS : stream.backlog() >= maxBacklog;
    if (full || !window.ensureFree(datagrams, now)) {
      return false;
    }
    if (stream == null) {
      stream = open(group, topic, bodyBytes);
    }
    boolean resumes = stream.backlog() == 0;
    stream.append(message, datagrams, window);
    scheduler.addBacklog(datagrams);
    if (resumes) {
      scheduler.resume(stream, now);
    }
    return true;
  }

  /**
   * The longest name or channel that a copy may carry. The broker may replace one with the other,
   * and the copy must still fit the MTU.
   */
  private static int longestLabel(String topic) {
    return Channel.resembles(topic)
        ? TopicName.MAX_BYTES
        : Math.max(CHANNEL_LABEL_BYTES, topic.getBytes(UTF_8).length);
  }

  private int bodyBytes(int labelBytes) {
    int before = PACKET_HEADER_BYTES + Verb.BYTES + labelBytes + 1 + StreamEnvelope.HEADER_BYTES;
    return settings.mtu() - before;
  }

  private OutgoingStream open(StreamGroup group, String topic, int bodyBytes) {
    while (streams.containsKey(nextNumber)) {
      nextNumber++;
    }
    OutgoingStream stream = new OutgoingStream(group, topic, nextNumber++, bodyBytes);
    if (settings.pace().isEmpty()) {
      int maxWindow = Math.min(MAX_IN_FLIGHT_BYTES / settings.mtu(), window.capacity() / 2);
      stream.flow =
          new FlowControl(stream, settings.mtu(), Math.max(CongestionWindow.INITIAL, maxWindow));
    }
    streams.put(stream.number, stream);
    group.streams.put(topic, stream);
    return stream;
  }

  /** Takes a well-formed envelope from the inbox. */
  public void onFeedback(StreamEnvelope request, long now) {
    byte kind = request.kind();
    boolean known =
        kind == StreamEnvelope.NACK || kind == StreamEnvelope.JOIN || kind == StreamEnvelope.STATUS;
    OutgoingStream stream =
        known && request.publisher() == publisher ? streams.get(request.stream()) : null;
    if (stream == null || stream.unsent() == 0) {
      return;
    }
    window.expire(now);
    if (kind == StreamEnvelope.STATUS) {
      if (stream.flow != null) {
        scheduler.onStatus(stream.flow, request, now);
      }
    } else if (stream.group.repairable && kind == StreamEnvelope.NACK) {
      onNack(stream, request, now);
    } else if (stream.group.repairable) {
      onJoin(stream, request, now);
    }
  }

  private void onJoin(OutgoingStream stream, StreamEnvelope request, long now) {
    stream.joinMicros = request.joinMicros();
    if (stream.firstSentAfter(stream.joinMicros) < stream.unsent()) {
      stream.lastActivityNanos = now;
    }
    heartbeats.enqueue(stream);
  }

  private void onNack(OutgoingStream stream, StreamEnvelope nack, long now) {
    if (stream.flow != null && !nack.has(StreamEnvelope.FEEDBACK)) {
      stream.flow.onUntrackedSubscriber(now);
    }
    if (nack.sequence() < stream.oldest()) {
      heartbeats.enqueue(stream);
    }
    repairs.onNack(stream, nack, now);
  }

  /** Ends every stream, once its backlog has left and its subscribers have stopped asking. */
  public void finish(long now) {
    for (OutgoingStream stream : streams.values()) {
      heartbeats.end(stream, now);
    }
  }

  public boolean isFinished() {
    return streams.isEmpty();
  }

  /** How many datagrams have yet to be sent for the first time. */
  public long backlog() {
    return scheduler.backlog();
  }

  /** Returns a test of whether the present backlog has been polled, whatever is added to it. */
  public BooleanSupplier backlogSent() {
    Map<OutgoingStream, Long> ends = new HashMap<>();
    streams.values().forEach(stream -> ends.put(stream, stream.unsent() + stream.backlog()));
    return () -> {
      ends.entrySet().removeIf(end -> end.getKey().unsent() >= end.getValue());
      return ends.isEmpty();
    };
  }

  /** Whether a stream is gathering messages, for so short a time that a timer must be exact. */
  public boolean isGathering() {
    return scheduler.isGathering();
  }

  /** When {@link #poll} next has something to do. */
  public long dueNanos() {
    return scheduler.dueNanos();
  }

  /**
   * Writes the GSO batch that should be sent now. Its datagrams belong to one stream, and all but
   * the last have the same length.
   *
   * @return the length of the first datagram, or 0 if there is nothing to send
   */
  public int poll(ByteBuffer out, int maxDatagrams, long now) {
    window.expire(now);
    for (OutgoingStream ended; (ended = heartbeats.pollEnded(now)) != null; ) {
      streams.remove(ended.number);
      if (streams.isEmpty()) {
        window.shrink();
      }
    }
    return scheduler.poll(out, maxDatagrams, now);
  }
}
