package io.kerncast.client.stream;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.TopicName;
import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;

/** All of one publisher's streams: decides which datagram leaves next, and when. */
public final class StreamSender {
  public static final int MAX_STREAMS = 32_768;

  /** Datagrams a second for all that no feedback governs, unless the user sets a pace. */
  public static final int DEFAULT_PACE = 25_000;

  /** The most datagrams that every Linux takes in one GSO batch. */
  public static final int MAX_RUN_DATAGRAMS = 64;

  static final String INBOX = TopicName.INTERNAL + "inbox/";

  /** With its headers, a longer batch would pass the 64 KiB at which a device has it split. */
  private static final int MAX_RUN_BYTES = 65_000;

  /** Half of what a topic may have in the broker's overflow queue. */
  private static final int MAX_IN_FLIGHT_BYTES = 2 << 20;

  private static final long MILLI = 1_000_000;

  /** IPv6 and UDP, since the broker may carry a message from one IP version to the other. */
  private static final int PACKET_HEADER_BYTES = 48;

  private static final int CHANNEL_LABEL_BYTES = Channel.label(Channel.MAX).length();

  /** With a fixed {@code pace}, in datagrams a second, streams have no flow control. */
  public record Settings(int mtu, long windowBytes, OptionalInt pace, Duration linger) {}

  /** Writes what goes before the envelope. */
  public interface Addresser {
    void put(ByteBuffer out, Verb verb, String topic, long now);
  }

  /** The open streams of one verb and guarantee, by topic. */
  public static final class Lane {
    final Verb verb;
    final boolean repairable;
    final Map<String, OutgoingStream> streams = new HashMap<>();

    public Lane(Verb verb, boolean repairable) {
      this.verb = verb;
      this.repairable = repairable;
    }
  }

  private final long publisher;
  private final Settings settings;
  private final Addresser addresser;
  private final Window window;
  private final Marks marks;
  private final Pacer pacer;
  private final int maxBacklog;
  private final Map<Integer, OutgoingStream> streams = new HashMap<>();
  private final SendQueue fresh;
  private final ArrayDeque<Datagram> repairs = new ArrayDeque<>();
  private final List<OutgoingStream> awaitingInbox = new ArrayList<>();
  private boolean inboxOpen;
  private boolean wantsInbox;
  private long backlog;
  private int nextNumber;
  private boolean pacedWentLast;
  private boolean freshWentLast;
  private boolean repairWentLast;

  public StreamSender(long publisher, Settings settings, Addresser addresser) {
    this.publisher = publisher;
    this.settings = settings;
    this.addresser = addresser;
    window = new Window(settings.windowBytes(), bodyBytes(CHANNEL_LABEL_BYTES));
    marks = new Marks(publisher, settings.linger(), addresser);
    fresh = new SendQueue(marks);
    int pace = settings.pace().orElse(DEFAULT_PACE);
    // Two milliseconds' worth, because the thread that sends sleeps in whole milliseconds.
    int burst = Math.max(1, pace / 500);
    pacer = new Pacer(pace, burst);
    maxBacklog = Math.max(16, 4 * burst);
  }

  /** The topic on which a publisher hears from its subscribers. */
  public static String inbox(long publisher) {
    return INBOX + HexFormat.of().toHexDigits(publisher);
  }

  /** Until this is called, repairable streams wait: nobody could ask for a repair. */
  public void inboxOpened(long now) {
    inboxOpen = true;
    awaitingInbox.forEach(stream -> fresh.add(stream, now));
    awaitingInbox.clear();
  }

  public boolean awaitsInbox() {
    return !awaitingInbox.isEmpty();
  }

  /** Whether a stream has been busy enough to ask for STATUS, which comes to the inbox. */
  public boolean wantsInbox() {
    return wantsInbox;
  }

  /** Copies the message, or returns false if there is no room for it yet. The topic is valid. */
  public boolean offer(Lane lane, String topic, ByteBuffer message, long now) {
    OutgoingStream stream = lane.streams.get(topic);
    if (stream != null && stream.tryBatch(message)) {
      return true;
    }
    int bodyBytes = stream != null ? stream.bodyBytes : bodyBytes(longestLabel(topic));
    int datagrams = OutgoingStream.datagramsFor(message.remaining(), bodyBytes);
    if (message.remaining() > Envelope.MAX_MESSAGE_BYTES) {
      throw new IllegalArgumentException(
          "a message in a stream has at most " + Envelope.MAX_MESSAGE_BYTES + " bytes");
    }
    if (datagrams > window.capacity()) {
      throw new IllegalArgumentException(
          "the message does not fit the window of " + settings.windowBytes() + " bytes");
    }
    if (stream != null) {
      datagrams = stream.evenDatagramsFor(message.remaining());
    }
    boolean full = stream == null ? streams.size() == MAX_STREAMS : stream.backlog() >= maxBacklog;
    if (full || !window.makeRoom(datagrams, now)) {
      return false;
    }
    if (stream == null) {
      stream = open(lane, topic, bodyBytes);
    }
    boolean resumes = stream.backlog() == 0;
    stream.append(message, datagrams, window);
    backlog += datagrams;
    if (resumes) {
      resume(stream, now);
    }
    return true;
  }

  private void resume(OutgoingStream stream, long now) {
    if (stream.flow != null) {
      stream.flow.onResume(now);
    }
    if (stream.lane.repairable && !inboxOpen) {
      awaitingInbox.add(stream);
    } else {
      fresh.add(stream, now);
    }
  }

  /**
   * The broker may put a name in a channel's place, or the reverse, and the copy must still fit.
   */
  private static int longestLabel(String topic) {
    return Channel.resembles(topic)
        ? TopicName.MAX_BYTES
        : Math.max(CHANNEL_LABEL_BYTES, topic.getBytes(UTF_8).length);
  }

  private int bodyBytes(int labelBytes) {
    int before = PACKET_HEADER_BYTES + Verb.BYTES + labelBytes + 1 + Envelope.HEADER_BYTES;
    return settings.mtu() - before;
  }

  private OutgoingStream open(Lane lane, String topic, int bodyBytes) {
    while (streams.containsKey(nextNumber)) {
      nextNumber++;
    }
    OutgoingStream stream = new OutgoingStream(lane, topic, nextNumber++, bodyBytes);
    if (settings.pace().isEmpty()) {
      int maxWindow = Math.min(MAX_IN_FLIGHT_BYTES / settings.mtu(), window.capacity() / 2);
      stream.flow =
          new FlowControl(stream, settings.mtu(), Math.max(CongestionWindow.INITIAL, maxWindow));
    }
    streams.put(stream.number, stream);
    lane.streams.put(topic, stream);
    return stream;
  }

  /** Takes a well-formed envelope from the inbox. */
  public void heed(Envelope request, long now) {
    byte kind = request.kind();
    boolean known = kind == Envelope.NACK || kind == Envelope.JOIN || kind == Envelope.STATUS;
    OutgoingStream stream =
        known && request.publisher() == publisher ? streams.get(request.stream()) : null;
    if (stream == null || stream.unsent() == 0) {
      return;
    }
    window.expire(now);
    if (kind == Envelope.STATUS) {
      if (stream.flow != null) {
        fresh.onStatus(stream.flow, request, now);
      }
    } else if (stream.lane.repairable && kind == Envelope.NACK) {
      repair(stream, request, now);
    } else if (stream.lane.repairable) {
      join(stream, request, now);
    }
  }

  private void join(OutgoingStream stream, Envelope request, long now) {
    stream.joinMicros = request.joinMicros();
    if (stream.firstSentAfter(stream.joinMicros) < stream.unsent()) {
      stream.neededNanos = now;
    }
    marks.want(stream);
  }

  private void repair(OutgoingStream stream, Envelope nack, long now) {
    if (stream.flow != null && !nack.has(Envelope.FEEDBACK)) {
      stream.flow.onUntrackedSubscriber(now);
    }
    if (nack.sequence() < stream.oldest()) {
      marks.want(stream);
    }
    long bits = Math.min(nack.bitmapBits(), stream.unsent() - nack.sequence());
    for (int bit = 0, asked = 0; bit < bits && asked < Envelope.MAX_ASKED; bit++) {
      if (nack.asksFor(bit) && nack.sequence() + bit >= stream.oldest()) {
        asked++;
        stream.neededNanos = now;
        Datagram datagram = stream.at(nack.sequence() + bit);
        // One repair serves everyone who asked at about the same time.
        if (!datagram.awaitsRepair && now >= datagram.repairableNanos) {
          datagram.awaitsRepair = true;
          repairs.add(datagram);
        }
      }
    }
  }

  /** Ends every stream, once its backlog has left and its subscribers have stopped asking. */
  public void finish(long now) {
    for (OutgoingStream stream : streams.values()) {
      marks.end(stream, now);
    }
  }

  public boolean isFinished() {
    return streams.isEmpty();
  }

  /** How many datagrams have yet to be sent for the first time. */
  public long backlog() {
    return backlog;
  }

  /** Whether a stream is gathering messages, for so short a time that a timer must be exact. */
  public boolean isBatching() {
    return fresh.isBatching();
  }

  /** When {@link #poll} next has something to do. */
  public long dueNanos() {
    if (fresh.hasUnpaced()) {
      return 0;
    }
    long due = hasPacedWork() ? Math.max(0, pacer.dueNanos()) : marks.dueNanos();
    return Math.min(due, fresh.dueNanos());
  }

  private boolean hasPacedWork() {
    while (!repairs.isEmpty() && !repairs.element().awaitsRepair) {
      repairs.remove();
    }
    return fresh.hasPaced() || !repairs.isEmpty() || !marks.isEmpty();
  }

  /**
   * Writes the run of datagrams that should leave now. They belong to one stream, and all but the
   * last have the same length, so that they can be one GSO batch.
   *
   * @return the length of the first, or 0 if there is none
   */
  public int poll(ByteBuffer out, int maxDatagrams, long now) {
    window.expire(now);
    for (OutgoingStream ended; (ended = marks.pollEnded(now)) != null; ) {
      streams.remove(ended.number);
      if (streams.isEmpty()) {
        window.shrink();
      }
    }
    fresh.tick(now, inboxOpen);
    // If a send takes longer than the pace allows, there is always a token. So the two take turns.
    int length = pacedWentLast ? putUnpaced(out, maxDatagrams, now) : 0;
    pacedWentLast = false;
    while (length == 0 && hasPacedWork() && pacer.tryTake(now)) {
      length = putPaced(out, maxDatagrams, now);
      pacedWentLast = true;
    }
    return length > 0 ? length : putUnpaced(out, maxDatagrams, now);
  }

  private int putUnpaced(ByteBuffer out, int maxDatagrams, long now) {
    int length = 0;
    for (OutgoingStream stream; length == 0 && (stream = fresh.pollUnpaced()) != null; ) {
      length = putRun(out, stream, maxDatagrams, false, now);
    }
    return length;
  }

  private int putPaced(ByteBuffer out, int maxDatagrams, long now) {
    // Whatever subscribers ask for, new messages keep half of the pace.
    boolean alone = repairs.isEmpty() && marks.isEmpty();
    freshWentLast = fresh.hasPaced() && (!freshWentLast || alone);
    if (freshWentLast) {
      return putRun(out, fresh.removePaced(), alone ? maxDatagrams : 1, true, now);
    }
    int start = out.position();
    repairWentLast = !repairs.isEmpty() && (!repairWentLast || marks.isEmpty());
    if (repairWentLast) {
      putRepair(out, repairs.remove(), now);
    } else {
      marks.put(out, now);
    }
    return out.position() - start;
  }

  /** If it is paced, the first datagram's token has been taken. */
  private int putRun(ByteBuffer out, OutgoingStream stream, int max, boolean paced, long now) {
    FlowControl flow = stream.flow;
    long allowed = Math.min(stream.backlog(), flow == null ? max : flow.allowance(now));
    if (allowed <= 0) {
      fresh.add(stream, now);
      return 0;
    }
    int start = out.position();
    addresser.put(out, stream.lane.verb, stream.topic, now);
    int prefixBytes = out.position() - start;
    int bodyBytes = stream.nextBodyBytes();
    int length = prefixBytes + Envelope.HEADER_BYTES + bodyBytes;
    long most = Math.min(Math.min(allowed, max), MAX_RUN_BYTES / length);
    int count = 1;
    putFresh(out, stream, now);
    while (count < most
        && out.position() == start + count * length
        && stream.nextBodyBytes() <= bodyBytes
        && (!paced || pacer.tryTake(now))) {
      out.put(out.position(), out, start, prefixBytes).position(out.position() + prefixBytes);
      putFresh(out, stream, now);
      count++;
    }
    if (flow != null && flow.onSent(count, now)) {
      wantsInbox = true;
      int lastEnvelope = start + (count - 1) * length + prefixBytes;
      Envelope.addFlag(out, lastEnvelope, inboxOpen ? Envelope.FEEDBACK : 0);
    }
    if (stream.backlog() > 0) {
      fresh.add(stream, now);
      return length;
    }
    marks.startHeartbeats(stream, now);
    if (flow != null && stream.lastWasBatch()) {
      flow.onDrained(now);
    }
    return length;
  }

  private void putFresh(ByteBuffer out, OutgoingStream stream, long now) {
    Datagram datagram = stream.send(now);
    backlog--;
    put(out, datagram, 0, now);
    if (stream.lane.repairable) {
      window.keep(datagram);
    } else {
      window.release(datagram);
    }
  }

  private void putRepair(ByteBuffer out, Datagram datagram, long now) {
    datagram.awaitsRepair = false;
    datagram.repairableNanos = now + ((4 * MILLI) << datagram.repairs);
    datagram.repairs = Math.min(datagram.repairs + 1, 5);
    addresser.put(out, datagram.stream.lane.verb, datagram.stream.topic, now);
    put(out, datagram, Envelope.ANSWER, now);
  }

  private void put(ByteBuffer out, Datagram datagram, int flags, long now) {
    OutgoingStream stream = datagram.stream;
    stream.neededNanos = now;
    stream.putHeader(out, datagram.kind, flags, publisher, datagram.sequence, now);
    out.put(datagram.body.array(), 0, datagram.body.position());
  }
}
