package io.kerncast.agent.routing;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.mapping;
import static java.util.stream.Collectors.toList;

import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.linux.UdpSender.Target;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The recipients of a publish, for the overflow queue and the socket path. Their socket addresses
 * are encoded on first use, because the agent never sends to most lists.
 */
public final class RecipientList {
  public static final RecipientList EMPTY = new RecipientList(List.of(), 0);

  /** A device, and the broker's port that copies leave it from. */
  public record SocketKey(EgressDevice egress, boolean v6, int port) {}

  /** Recipients with the same key get the same bytes from the same socket. */
  public record SendKey(SocketKey socketKey, Framing framing, SubscriberRole role) {}

  /** Receives targets, with the range of a batch's messages that they get. */
  public interface Sink {
    void accept(SendKey sendKey, List<Target> targets, int first, int end);
  }

  private record Encoded(Map<SendKey, List<Target>> all, List<List<Recipient>> groups) {}

  private final List<List<Recipient>> entries;
  private final int unreachable;
  private @Nullable Encoded encoded;
  private final AtomicLong roundRobinIndex =
      new AtomicLong(ThreadLocalRandom.current().nextInt(Integer.MAX_VALUE));

  /** An entry is a single recipient, or a group whose recipients are served round robin. */
  public RecipientList(List<List<Recipient>> entries, int unreachable) {
    this.entries = entries;
    this.unreachable = unreachable;
  }

  /** Continues where the replaced list stopped, so that no endpoint of a group is skipped. */
  void continueRoundRobinOf(RecipientList earlier) {
    roundRobinIndex.set(earlier.roundRobinIndex.get());
  }

  List<List<Recipient>> entries() {
    return entries;
  }

  /** How many more copies there would be, if their next hops answered. */
  public int unreachable() {
    return unreachable;
  }

  /** The recipients that have these endpoints, each as an entry of its own. */
  public RecipientList only(List<InetSocketAddress> endpoints) {
    Map<InetSocketAddress, Recipient> all = new HashMap<>();
    entries.forEach(entry -> entry.forEach(each -> all.putIfAbsent(each.target(), each)));
    return new RecipientList(
        endpoints.stream().filter(all::containsKey).map(all::get).map(List::of).toList(), 0);
  }

  public boolean isEmpty() {
    return entries.isEmpty();
  }

  /**
   * Assigns the next messages to the recipients whose role takes them. For one thread at a time.
   */
  public void distribute(int messages, Predicate<SubscriberRole> takes, Sink sink) {
    if (encoded == null) {
      encoded = encode();
    }
    encoded
        .all()
        .forEach(
            (sendKey, targets) -> {
              if (takes.test(sendKey.role())) {
                sink.accept(sendKey, targets, 0, messages);
              }
            });
    if (!encoded.groups().isEmpty() && takes.test(SubscriberRole.PLAIN)) {
      long first = roundRobinIndex.getAndAdd(messages);
      for (int i = 0; i < messages; i++) {
        for (List<Recipient> group : encoded.groups()) {
          Recipient next = group.get((int) ((first + i) % group.size()));
          sink.accept(sendKeyOf(next), List.of(targetOf(next)), i, i + 1);
        }
      }
    }
  }

  private Encoded encode() {
    return new Encoded(
        entries.stream()
            .filter(entry -> entry.size() == 1)
            .map(List::getFirst)
            .collect(
                groupingBy(RecipientList::sendKeyOf, mapping(RecipientList::targetOf, toList()))),
        entries.stream().filter(entry -> entry.size() > 1).toList());
  }

  private static SendKey sendKeyOf(Recipient recipient) {
    return new SendKey(
        new SocketKey(recipient.egress(), recipient.isV6(), recipient.source().getPort()),
        recipient.subscription().framing(),
        recipient.subscription().role());
  }

  private static Target targetOf(Recipient recipient) {
    return new Target(recipient.source().getAddress(), recipient.target());
  }
}
