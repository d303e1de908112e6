package io.kerncast.client.wire;

import static io.kerncast.client.wire.ErrorCode.MALFORMED;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;

/** Turns a datagram into a {@link Request}. Errors never quote the datagram. */
final class RequestParser {
  private static final int MAX_CONTROL_BYTES = 1500;

  /** Validates a word, and returns the error if there is one. */
  private interface Rule extends Function<String, Optional<String>> {}

  private RequestParser() {}

  static Request parse(ByteBuffer buffer) throws RequestException {
    ByteBuffer datagram = buffer.slice();
    Verb verb = Verb.at(datagram);
    if (verb != null) {
      return publish(verb, datagram);
    }
    if (datagram.limit() > MAX_CONTROL_BYTES) {
      throw new RequestException(
          MALFORMED, "not a PUBLISH, and longer than " + MAX_CONTROL_BYTES + " bytes");
    }
    // One char per byte, so that a topic is checked for UTF-8 apart from the rest.
    List<String> words = List.of(withoutLineEnd(ISO_8859_1.decode(datagram)).split(" ", -1));
    return switch (words.get(0)) {
      case "REGISTER" -> new Request.Register(onlyTopic(words, TopicName::problem));
      case "CHANNEL" -> channelOrRing(onlyTopic(words, TopicName::problem));
      case "UNSUBSCRIBE" -> new Request.Unsubscribe(onlyTopic(words, TopicFilter::problem));
      case "SUBSCRIBE" -> subscribe(words);
      case "PROBE" -> probe(words);
      case "TOPICS" -> topics(options(words, 1, List.of("after", "with", "only", "pad")));
      case "EXPLAIN" -> explain(options(words, 1, List.of("topic", "skip", "pad")));
      case "PUBLISH" -> throw new RequestException(MALFORMED, "PUBLISH needs a topic");
      default ->
          throw new RequestException(
              MALFORMED, "expected PUBLISH, SUBSCRIBE, UNSUBSCRIBE, REGISTER or TOPICS");
    };
  }

  private static Request channelOrRing(String topic) {
    String rest =
        topic.startsWith(Request.Ring.PREFIX) ? topic.substring(Request.Ring.PREFIX.length()) : "";
    return rest.matches("[1-9][0-9]{0,17}")
        ? new Request.Ring(Long.parseLong(rest))
        : new Request.ChannelOf(topic);
  }

  private static Request subscribe(List<String> words) throws RequestException {
    String filter = firstTopic(words, TopicFilter::problem);
    Map<String, String> options = options(words, 2, List.of("lease", "cookie", "role", "group"));
    String role = options.get("role");
    if (role != null && !role.equals("bridge")) {
      throw new RequestException(MALFORMED, "the only role is bridge");
    }
    String group = options.get("group");
    if (group != null) {
      Optional<String> problem =
          role == null ? GroupName.problem(group) : Optional.of("a bridge cannot join a group");
      if (problem.isPresent()) {
        throw new RequestException(MALFORMED, problem.get());
      }
    }
    return new Request.Subscribe(
        filter,
        lease(options),
        options.getOrDefault("cookie", ""),
        role != null,
        group == null ? "" : group);
  }

  private static Request probe(List<String> words) throws RequestException {
    String topic = firstTopic(words, TopicName::labelProblem);
    if (words.size() != 3 || !words.get(2).matches("[0-9]{1,9}")) {
      throw new RequestException(MALFORMED, "PROBE takes a topic and a number");
    }
    return new Request.Probe(topic, Integer.parseInt(words.get(2)));
  }

  private static Request publish(Verb verb, ByteBuffer datagram) throws RequestException {
    int start = Verb.BYTES;
    int end = start;
    while (end < datagram.limit()
        && end - start <= TopicName.MAX_BYTES
        && datagram.get(end) != ' ') {
      end++;
    }
    String topic = topic(datagram.slice(start, end - start), TopicName::labelProblem);
    int body = Math.min(end + 1, datagram.limit());
    return new Request.Publish(verb, topic, datagram.slice(body, datagram.limit() - body));
  }

  private static Request topics(Map<String, String> options) throws RequestException {
    String with = options.get("with");
    if (with != null && !with.equals("traffic")) {
      throw new RequestException(MALFORMED, "with= takes only traffic");
    }
    String only = options.get("only");
    if (only != null && !only.equals("restricted")) {
      throw new RequestException(MALFORMED, "only= takes only restricted");
    }
    return new Request.Topics(filterOption(options, "after"), with != null, only != null);
  }

  private static Request explain(Map<String, String> options) throws RequestException {
    String skip = options.getOrDefault("skip", "0");
    if (!skip.matches("[0-9]{1,9}")) {
      throw new RequestException(MALFORMED, "skip must be a number of lines");
    }
    return new Request.Explain(filterOption(options, "topic"), Integer.parseInt(skip));
  }

  /** Returns the option's filter, or an empty string if the option is absent. */
  private static String filterOption(Map<String, String> options, String name)
      throws RequestException {
    String value = options.get(name);
    return value == null ? "" : topic(ISO_8859_1.encode(value), TopicFilter::problem);
  }

  private static String withoutLineEnd(CharSequence text) {
    String line = text.toString();
    int end = line.endsWith("\r\n") ? 2 : line.endsWith("\n") ? 1 : 0;
    return line.substring(0, line.length() - end);
  }

  private static String onlyTopic(List<String> words, Rule rule) throws RequestException {
    if (words.size() > 2) {
      throw new RequestException(MALFORMED, words.get(0) + " takes a topic and nothing more");
    }
    return firstTopic(words, rule);
  }

  private static String firstTopic(List<String> words, Rule rule) throws RequestException {
    if (words.size() < 2) {
      throw new RequestException(MALFORMED, words.get(0) + " needs a topic");
    }
    return topic(ISO_8859_1.encode(words.get(1)), rule);
  }

  private static String topic(ByteBuffer bytes, Rule rule) throws RequestException {
    String name;
    try {
      // An overlong name may have been cut inside a character; its length is the fault to name.
      name =
          bytes.remaining() > TopicName.MAX_BYTES
              ? ISO_8859_1.decode(bytes).toString()
              : UTF_8.newDecoder().decode(bytes).toString();
    } catch (CharacterCodingException e) {
      throw new RequestException(ErrorCode.TOPIC, "the topic is not UTF-8");
    }
    Optional<String> problem = rule.apply(name);
    if (problem.isPresent()) {
      throw new RequestException(ErrorCode.TOPIC, problem.get());
    }
    return name;
  }

  private static Map<String, String> options(List<String> words, int first, List<String> known)
      throws RequestException {
    Map<String, String> options = new HashMap<>();
    for (String word : words.subList(first, words.size())) {
      int equals = word.indexOf('=');
      if (equals < 0 || !known.contains(word.substring(0, equals))) {
        throw new RequestException(
            MALFORMED, words.get(0) + " knows the options " + String.join("= and ", known) + "=");
      }
      if (options.put(word.substring(0, equals), word.substring(equals + 1)) != null) {
        throw new RequestException(MALFORMED, "an option is given twice");
      }
    }
    return options;
  }

  private static int lease(Map<String, String> options) throws RequestException {
    String lease = options.get("lease");
    if (lease == null) {
      return Request.Subscribe.NO_LEASE;
    }
    int seconds = lease.matches("[0-9]{1,9}") ? Integer.parseInt(lease) : 0;
    if (seconds < 1 || seconds > Request.Subscribe.MAX_LEASE_SECONDS) {
      throw new RequestException(
          MALFORMED, "lease must be 1 to " + Request.Subscribe.MAX_LEASE_SECONDS + " seconds");
    }
    return seconds;
  }
}
