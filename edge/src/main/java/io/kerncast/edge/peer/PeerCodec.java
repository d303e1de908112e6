package io.kerncast.edge.peer;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.edge.bridge.BridgeMessage;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.message.MqttTopics;
import io.kerncast.edge.peer.PeerMessage.Ack;
import io.kerncast.edge.peer.PeerMessage.Adopt;
import io.kerncast.edge.peer.PeerMessage.Assign;
import io.kerncast.edge.peer.PeerMessage.Bye;
import io.kerncast.edge.peer.PeerMessage.Claim;
import io.kerncast.edge.peer.PeerMessage.Decline;
import io.kerncast.edge.peer.PeerMessage.Fetch;
import io.kerncast.edge.peer.PeerMessage.Fetched;
import io.kerncast.edge.peer.PeerMessage.Holds;
import io.kerncast.edge.peer.PeerMessage.Members;
import io.kerncast.edge.peer.PeerMessage.Moved;
import io.kerncast.edge.peer.PeerMessage.Offer;
import io.kerncast.edge.peer.PeerMessage.Ping;
import io.kerncast.edge.peer.PeerMessage.Purpose;
import io.kerncast.edge.peer.PeerMessage.Queued;
import io.kerncast.edge.peer.PeerMessage.Sync;
import io.kerncast.edge.peer.PeerMessage.WillReply;
import io.kerncast.edge.queue.DeliveryRecord;
import io.kerncast.edge.queue.QueuedMessage;
import io.kerncast.edge.session.MemberCount;
import io.kerncast.edge.session.MqttSubscription;
import io.kerncast.edge.session.SessionSummary;
import io.kerncast.edge.session.Will;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Writes and reads the body of a {@link BridgeMessage.Direct}. Edges of different releases meet, so
 * a new layout needs a new kind. A text is its length (2) and its UTF-8.
 *
 * <pre>
 * Ack        1 | request (8)
 * Ping       2 | request (8)
 * Sync       3 | request (8)
 * Bye        4 | 0 (8)
 * Claim      5 | request (8) | stamp (8) | purpose (1) | client
 * WillReply  6 | request (8) | delay s (8)                                        with a message
 * Offer      7 | request (8) | mark (8) | rank (8) | expiry s (8) | disconnected at ms (8)
 *              | queued bytes (8) | { filter | stored options (5) }...
 * Fetch      8 | request (8) | mark (8) | client
 * Queued     9 | request (8) | index (4) | recent (1) | stored delivery    with a message, or none
 * Fetched   10 | request (8) | count (4) | packet id (2)...
 * Moved     11 | rank (8) | client
 * Holds     12 | rank (8) | client
 * Adopt     13 | request (8) | needs store (1) | client
 * Members   14 | online (4) | offline (4) | group
 * Assign    15 | request (8) | online only (1) | group                            with a message
 * Decline   16 | request (8)
 * </pre>
 */
final class PeerCodec {
  private static final long MAX_SECONDS = 0xFFFF_FFFFL;
  private static final int MAX_MEMBERS = 1 << 22;

  private PeerCodec() {}

  static ByteBuffer encode(PeerMessage message) {
    ByteBuf bytes =
        switch (message) {
          case Ack(long id) -> start(1, id);
          case Ping(long id) -> start(2, id);
          case Sync(long id) -> start(3, id);
          case Bye() -> start(4, 0);
          case Claim(long id, long stamp, Purpose purpose, String clientId) ->
              text(start(5, id).writeLong(stamp).writeByte(codeOf(purpose)), clientId);
          case WillReply(long id, Will will) -> start(6, id).writeLong(will.delaySeconds());
          case Offer(long id, long mark, SessionSummary summary) ->
              summary(start(7, id).writeLong(mark), summary);
          case Fetch(long id, long mark, String clientId) ->
              text(start(8, id).writeLong(mark), clientId);
          case Queued(long id, int index, QueuedMessage entry) ->
              start(9, id)
                  .writeInt(index)
                  .writeBoolean(entry.isRecent())
                  .writeBytes(entry.state().encode());
          case Fetched(long id, int count, List<Integer> packetIds) -> {
            ByteBuf out = start(10, id).writeInt(count);
            packetIds.forEach(out::writeShort);
            yield out;
          }
          case Moved(long rank, String clientId) -> text(start(11, rank), clientId);
          case Holds(long rank, String clientId) -> text(start(12, rank), clientId);
          case Adopt(long id, boolean needsStore, String clientId) ->
              text(start(13, id).writeBoolean(needsStore), clientId);
          case Members(MemberCount count, String group) ->
              text(start(14, ((long) count.online() << 32) | count.offline()), group);
          case Assign(long id, boolean onlineOnly, String group, _) ->
              text(start(15, id).writeBoolean(onlineOnly), group);
          case Decline(long id) -> start(16, id);
        };
    return bytes.nioBuffer();
  }

  private static int codeOf(Purpose purpose) {
    return switch (purpose) {
      case CLEAN_START -> 0;
      case RESUME -> 1;
      case ADOPT -> 2;
    };
  }

  private static ByteBuf start(int kind, long number) {
    return Unpooled.buffer(32).writeByte(kind).writeLong(number);
  }

  private static ByteBuf text(ByteBuf out, String text) {
    byte[] bytes = text.getBytes(UTF_8);
    return out.writeShort(bytes.length).writeBytes(bytes);
  }

  private static ByteBuf summary(ByteBuf out, SessionSummary summary) {
    out.writeLong(summary.rank())
        .writeLong(summary.expirySeconds())
        .writeLong(summary.disconnectedAtMillis())
        .writeLong(summary.queuedBytes());
    summary.subscriptions().forEach(each -> text(out, each.filter()).writeBytes(each.encode()));
    return out;
  }

  /** Returns empty if the body is malformed or of an unknown kind. */
  static Optional<PeerMessage> decode(BridgeMessage.Direct direct) {
    ByteBuffer in = direct.body().duplicate();
    Optional<ApplicationMessage> content = direct.message();
    try {
      int kind = in.get();
      long number = in.getLong();
      return Optional.of(
          switch (kind) {
            case 1 -> new Ack(number);
            case 2 -> new Ping(number);
            case 3 -> new Sync(number);
            case 4 -> new Bye();
            case 5 -> new Claim(number, in.getLong(), purposeOf(in.get()), readText(in));
            case 6 ->
                new WillReply(
                    number, new Will(content.orElseThrow(), within(in.getLong(), 0, MAX_SECONDS)));
            case 7 -> new Offer(number, in.getLong(), readSummary(in));
            case 8 -> new Fetch(number, in.getLong(), readText(in));
            case 9 -> new Queued(number, in.getInt(), readEntry(in, content));
            case 10 -> new Fetched(number, in.getInt(), readPacketIds(in));
            case 11 -> new Moved(number, readText(in));
            case 12 -> new Holds(number, readText(in));
            case 13 -> new Adopt(number, in.get() != 0, readText(in));
            case 14 ->
                new Members(
                    new MemberCount(
                        (int) within(number >> 32, 0, MAX_MEMBERS),
                        (int) within(number & 0xFFFF_FFFFL, 0, MAX_MEMBERS)),
                    readGroup(in));
            case 15 -> new Assign(number, in.get() != 0, readGroup(in), content.orElseThrow());
            case 16 -> new Decline(number);
            default -> throw new IllegalArgumentException("an unknown kind");
          });
    } catch (BufferUnderflowException | IllegalArgumentException | NoSuchElementException e) {
      return Optional.empty();
    }
  }

  private static Purpose purposeOf(int code) {
    return Stream.of(Purpose.values()).filter(each -> codeOf(each) == code).findAny().orElseThrow();
  }

  private static String readText(ByteBuffer in) {
    return MqttTopics.decode(ApplicationMessage.readBytes(in, in.getChar()));
  }

  private static String readGroup(ByteBuffer in) {
    String group = readText(in);
    check(MqttTopics.isValidShared(group));
    return group;
  }

  private static SessionSummary readSummary(ByteBuffer in) {
    long rank = within(in.getLong(), 0, 1L << 60);
    long expirySeconds = within(in.getLong(), 0, MAX_SECONDS);
    long disconnectedAtMillis = within(in.getLong(), 2, 1L << 60);
    long queuedBytes = within(in.getLong(), 0, 1L << 60);
    Map<String, MqttSubscription> subscriptions = new LinkedHashMap<>();
    while (in.hasRemaining()) {
      MqttSubscription each = MqttSubscription.decode(readText(in), in);
      check(
          MqttTopics.isFilter(each.filter())
              && !MqttTopics.isInternal(each.topicFilter())
              && each.qos() < 3);
      within(each.id(), 0, MqttSubscription.MAX_ID);
      subscriptions.put(each.filter(), each);
    }
    return new SessionSummary(
        rank,
        expirySeconds,
        disconnectedAtMillis,
        queuedBytes,
        List.copyOf(subscriptions.values()));
  }

  private static QueuedMessage readEntry(ByteBuffer in, Optional<ApplicationMessage> content) {
    boolean isRecent = in.get() != 0;
    DeliveryRecord state = DeliveryRecord.decode(in);
    within(state.qos(), 1, 2);
    check(state.packetId() > 0 && state.released() == content.isEmpty());
    state.subscriptionIds().forEach(id -> within(id, 1, MqttSubscription.MAX_ID));
    return new QueuedMessage(state, content, isRecent);
  }

  private static List<Integer> readPacketIds(ByteBuffer in) {
    Set<Integer> ids = new LinkedHashSet<>();
    while (in.hasRemaining()) {
      ids.add((int) in.getChar());
    }
    return List.copyOf(ids);
  }

  private static long within(long value, long min, long max) {
    check(value >= min && value <= max);
    return value;
  }

  private static void check(boolean isValid) {
    if (!isValid) {
      throw new IllegalArgumentException("an invalid field");
    }
  }
}
