package io.kerncast.agent.mesh;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.agent.subscriptions.GroupMember;
import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.TopicFilter;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.function.Function;

/**
 * What agents say to each other, from and to the broker's first port.
 *
 * <pre>
 * PEER ADD filter...       the sender now needs these; a word may also be a {@link GroupMember}
 * PEER DEL filter...       and these no longer
 * PEER SUM checksum round members
 *                          of its filters and of its members of queue groups, in hex;
 *                          renews its lease
 * PEER OK round            the checksum matched, and all is in effect; not sent for round 0
 * PEER ASK                 it did not: send ADD for everything, then SUM
 * PEER BYE                 the sender does not know the receiver as a peer, and needs nothing
 * PEER CLOSED endpoint     an ICMP error that this endpoint of a group sent has passed the sender
 * </pre>
 */
public sealed interface PeerMessage {
  String text();

  default byte[] encode() {
    return text().getBytes(UTF_8);
  }

  static boolean resembles(ByteBuffer datagram) {
    // "PEER", as one number.
    return datagram.remaining() > 4 && datagram.getInt(datagram.position()) == 0x50454552;
  }

  /** Empty for what this release does not know, which a later one may send during an upgrade. */
  static Optional<PeerMessage> decode(ByteBuffer datagram) {
    try {
      String text = UTF_8.newDecoder().decode(datagram.duplicate()).toString();
      List<String> words = List.of(text.split(" ", -1));
      if (words.size() < 2) {
        return Optional.empty();
      }
      List<String> rest = words.subList(2, words.size());
      return switch (words.get(1)) {
        case "ADD" -> Optional.of(new Add(validTopics(rest)));
        case "DEL" -> Optional.of(new Delete(validTopics(rest)));
        case "SUM" ->
            Optional.of(
                new Sum(
                    Long.parseUnsignedLong(rest.get(0), 16),
                    Long.parseLong(rest.get(1)),
                    rest.size() > 2
                        ? OptionalLong.of(Long.parseUnsignedLong(rest.get(2), 16))
                        : OptionalLong.empty()));
        case "OK" -> Optional.of(new Ok(Long.parseLong(rest.get(0))));
        case "ASK" -> Optional.of(new Ask());
        case "BYE" -> Optional.of(new Bye());
        case "CLOSED" -> Optional.of(new Closed(Endpoints.parse(rest.get(0))));
        default -> Optional.empty();
      };
    } catch (CharacterCodingException | IllegalArgumentException | IndexOutOfBoundsException e) {
      return Optional.empty();
    }
  }

  private static List<String> validTopics(List<String> words) {
    return words.stream()
        .filter(word -> TopicFilter.problem(word).isEmpty() || GroupMember.parse(word).isPresent())
        .toList();
  }

  /** Spreads topics over messages that each fit the smallest IPv6 MTU. */
  static List<PeerMessage> inParts(
      Collection<String> filters, Function<List<String>, PeerMessage> kind) {
    List<PeerMessage> messages = new ArrayList<>();
    List<String> part = new ArrayList<>();
    int bytes = 0;
    for (String filter : filters) {
      int more = 1 + filter.getBytes(UTF_8).length;
      if (bytes + more > 1200) {
        messages.add(kind.apply(part));
        part = new ArrayList<>();
        bytes = 0;
      }
      part.add(filter);
      bytes += more;
    }
    if (!part.isEmpty()) {
      messages.add(kind.apply(part));
    }
    return messages;
  }

  record Add(List<String> filters) implements PeerMessage {
    @Override
    public String text() {
      return "PEER ADD " + String.join(" ", filters);
    }
  }

  record Delete(List<String> filters) implements PeerMessage {
    @Override
    public String text() {
      return "PEER DEL " + String.join(" ", filters);
    }
  }

  /** An agent without queue groups sends no {@code members}. */
  record Sum(long checksum, long round, OptionalLong members) implements PeerMessage {
    @Override
    public String text() {
      String last = members.isPresent() ? " " + Long.toHexString(members.getAsLong()) : "";
      return "PEER SUM " + Long.toHexString(checksum) + " " + round + last;
    }
  }

  record Ok(long round) implements PeerMessage {
    @Override
    public String text() {
      return "PEER OK " + round;
    }
  }

  record Bye() implements PeerMessage {
    @Override
    public String text() {
      return "PEER BYE";
    }
  }

  record Closed(InetSocketAddress endpoint) implements PeerMessage {
    @Override
    public String text() {
      return "PEER CLOSED " + Endpoints.format(endpoint);
    }
  }

  record Ask() implements PeerMessage {
    @Override
    public String text() {
      return "PEER ASK";
    }
  }
}
