package io.kerncast.client.wire;

import static java.util.stream.Collectors.joining;

import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;

/**
 * A message of the handshake on the Unix socket. An id names one slot in one shared ring.
 *
 * <pre>
 * reader: HELLO 1 token sleep|poll [id...]      agent: OFFER id slot, with two descriptors
 *         ACCEPT id                                    ACTIVE id
 *         RELEASED id                                  RELEASE id
 *                                                      REFUSED cause
 * </pre>
 */
public sealed interface RingMessage {
  int VERSION = 1;

  String text();

  /** Empty if the message is malformed, or of an unknown kind. */
  static Optional<RingMessage> decode(String text) {
    List<String> words = List.of(text.split(" ", -1));
    try {
      return Optional.ofNullable(
          switch (words.get(0)) {
            case "HELLO" ->
                new Hello(
                    number(words, 1),
                    words.get(2),
                    !words.get(3).equals("poll"),
                    IntStream.range(4, words.size()).mapToObj(i -> number(words, i)).toList());
            case "OFFER" -> new Offer(number(words, 1), number(words, 2));
            case "ACCEPT" -> new Accept(number(words, 1));
            case "ACTIVE" -> new Active(number(words, 1));
            case "RELEASE" -> new Release(number(words, 1));
            case "RELEASED" -> new Released(number(words, 1));
            case "REFUSED" -> new Refused(String.join(" ", words.subList(1, words.size())));
            default -> null;
          });
    } catch (NumberFormatException | IndexOutOfBoundsException malformed) {
      return Optional.empty();
    }
  }

  private static int number(List<String> words, int index) {
    return Integer.parseInt(words.get(index));
  }

  /** Introduces a reader. {@code held} are the slots that it has from an earlier connection. */
  record Hello(int version, String token, boolean sleeps, List<Integer> held)
      implements RingMessage {
    @Override
    public String text() {
      return "HELLO "
          + version
          + " "
          + token
          + (sleeps ? " sleep" : " poll")
          + held.stream().map(id -> " " + id).collect(joining());
    }
  }

  /** Comes with the descriptors of the ring and of the slot's doorbell. */
  record Offer(int id, int slot) implements RingMessage {
    @Override
    public String text() {
      return "OFFER " + id + " " + slot;
    }
  }

  /** The reader has mapped the ring, and reads it from now on. */
  record Accept(int id) implements RingMessage {
    @Override
    public String text() {
      return "ACCEPT " + id;
    }
  }

  /** The reader's messages now go to this slot. */
  record Active(int id) implements RingMessage {
    @Override
    public String text() {
      return "ACTIVE " + id;
    }
  }

  /** No further record is written for this slot. */
  record Release(int id) implements RingMessage {
    @Override
    public String text() {
      return "RELEASE " + id;
    }
  }

  /** The reader no longer reads the slot, so another reader may have it. */
  record Released(int id) implements RingMessage {
    @Override
    public String text() {
      return "RELEASED " + id;
    }
  }

  /** The reader gets its messages by UDP until a later offer. */
  record Refused(String cause) implements RingMessage {
    @Override
    public String text() {
      return "REFUSED " + cause;
    }
  }
}
