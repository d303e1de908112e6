package io.kerncast.agent.routing;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.mapping;
import static java.util.stream.Collectors.partitioningBy;
import static java.util.stream.Collectors.toList;

import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.RingTarget;
import io.kerncast.bpf.datapath.Selection;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.linux.UdpSender.Target;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * The recipients of a publish, for the overflow queue and the socket path. Their socket addresses
 * are encoded on first use, because the agent never sends to most lists.
 */
public final class RecipientList {
  public static final RecipientList EMPTY = new RecipientList(List.of(), 0);

  /** What a socket sends. */
  public enum SocketKind {
    DATAGRAMS,
    PACKETS,
    FRAMES
  }

  /**
   * A device, and the socket that copies leave it by. One for datagrams has a port, and one for
   * frames a mark.
   */
  public record SocketKey(EgressDevice egress, SocketKind kind, boolean v6, int port, int mark) {}

  /** Recipients with the same key get the same bytes from the same socket. */
  public record SendKey(SocketKey socketKey, Framing framing, SubscriberRole role) {}

  /** Consecutive messages of one topic. */
  public interface Messages {
    int count();

    boolean isFor(SubscriberRole role);

    /** Null if nothing depended on the sender when the message was queued. */
    @Nullable InetAddress sender(int index);

    /** Whether the message is a multicast packet that this very recipient has sent. */
    boolean isFrom(int index, Recipient recipient);
  }

  /** Receives targets, with the range of the messages that they get. */
  public interface Sink {
    void sendDatagrams(SendKey sendKey, List<Target> targets, int first, int end);

    void sendPackets(Recipient recipient, PacketPath path, int first, int end);

    /** A ring gets all of the messages. */
    void write(RingTarget ring);
  }

  private record Encoded(Map<SendKey, List<Target>> plain, List<MemberSelector> others) {}

  private final List<List<Recipient>> entries;
  private final RingRecipients rings;
  private final int unreachable;
  private final boolean selected;
  private @Nullable Encoded encoded;
  private final AtomicLong roundRobinIndex =
      new AtomicLong(ThreadLocalRandom.current().nextInt(Integer.MAX_VALUE));

  /** An entry is a single recipient, or a group of which one gets each message. */
  public RecipientList(List<List<Recipient>> entries, int unreachable) {
    this(entries, RingRecipients.NONE, unreachable);
  }

  RecipientList(List<List<Recipient>> entries, RingRecipients rings, int unreachable) {
    this(entries, rings, unreachable, false);
  }

  /** {@code selected}: a program has already decided that each recipient gets the publish. */
  private RecipientList(
      List<List<Recipient>> entries, RingRecipients rings, int unreachable, boolean selected) {
    this.rings = rings;
    this.entries = entries;
    this.unreachable = unreachable;
    this.selected = selected;
  }

  /** Continues where the replaced list stopped, so that no endpoint of a group is skipped. */
  void continueRoundRobinOf(RecipientList earlier) {
    roundRobinIndex.set(earlier.roundRobinIndex.get());
  }

  List<List<Recipient>> entries() {
    return entries;
  }

  RingRecipients rings() {
    return rings;
  }

  /** How many more copies there would be, if their next hops answered. */
  public int unreachable() {
    return unreachable;
  }

  /** Whether some copy depends on who has sent the publish. */
  boolean needsSender() {
    return entries.stream()
        .map(List::getFirst)
        .anyMatch(each -> each.packetPath() != null || each.subscription().options().needsSender());
  }

  /** The recipients that have these endpoints, each as an entry of its own. */
  public RecipientList only(List<InetSocketAddress> endpoints) {
    Map<InetSocketAddress, Recipient> all = new HashMap<>();
    entries.forEach(entry -> entry.forEach(each -> all.putIfAbsent(each.queuedEndpoint(), each)));
    // A client may have moved to a ring since a device refused its copy.
    rings.readers().forEach(reader -> all.putIfAbsent(reader.queuedEndpoint(), reader));
    return new RecipientList(
        endpoints.stream().filter(all::containsKey).map(all::get).map(List::of).toList(),
        RingRecipients.NONE,
        0,
        true);
  }

  public boolean isEmpty() {
    return entries.isEmpty() && rings.targets().isEmpty();
  }

  /** Assigns the next messages to the recipients that take them. For one thread at a time. */
  public void distribute(Messages messages, Sink sink) {
    if (encoded == null) {
      encoded = encode();
    }
    for (RingTarget ring : rings.targets()) {
      if (messages.isFor(ring.role())) {
        sink.write(ring);
      }
    }
    encoded
        .plain()
        .forEach(
            (sendKey, targets) -> {
              if (messages.isFor(sendKey.role())) {
                sink.sendDatagrams(sendKey, targets, 0, messages.count());
              }
            });
    if (!encoded.others().isEmpty()) {
      long turn = roundRobinIndex.getAndAdd(messages.count());
      encoded.others().forEach(selector -> distribute(messages, selector, turn, sink));
    }
  }

  /** Consecutive messages for one recipient stay together, so that they can share a GSO batch. */
  private static void distribute(Messages messages, MemberSelector selector, long turn, Sink sink) {
    if (!messages.isFor(selector.role())) {
      return;
    }
    Recipient current = null;
    int first = 0;
    for (int i = 0; i <= messages.count(); i++) {
      Recipient next = i < messages.count() ? selector.select(turn + i, messages.sender(i)) : null;
      if (next != null && messages.isFrom(i, next)) {
        next = null;
      }
      if (!Objects.equals(next, current)) {
        if (current != null) {
          send(current, first, i, sink);
        }
        current = next;
        first = i;
      }
    }
  }

  private static void send(Recipient recipient, int first, int end, Sink sink) {
    if (recipient.packetPath() == null) {
      sink.sendDatagrams(sendKeyOf(recipient), List.of(targetOf(recipient)), first, end);
    } else {
      sink.sendPackets(recipient, recipient.packetPath(), first, end);
    }
  }

  private Encoded encode() {
    Map<Boolean, List<List<Recipient>>> byPlain =
        entries.stream()
            .collect(partitioningBy(entry -> entry.size() == 1 && entry.getFirst().isPlain()));
    return new Encoded(
        byPlain.getOrDefault(true, List.of()).stream()
            .map(List::getFirst)
            .collect(
                groupingBy(RecipientList::sendKeyOf, mapping(RecipientList::targetOf, toList()))),
        byPlain.getOrDefault(false, List.of()).stream()
            .map(
                entry ->
                    new MemberSelector(
                        entry, selected ? Selection.ALL : entry.getFirst().selection()))
            .toList());
  }

  private static SendKey sendKeyOf(Recipient recipient) {
    return new SendKey(
        new SocketKey(
            recipient.egress(),
            SocketKind.DATAGRAMS,
            recipient.isV6(),
            recipient.source().getPort(),
            0),
        recipient.subscription().framing(),
        recipient.subscription().role());
  }

  private static Target targetOf(Recipient recipient) {
    return new Target(recipient.source().getAddress(), recipient.target());
  }
}
