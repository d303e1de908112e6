package io.kerncast.client.wire;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * What a broker answers.
 *
 * <pre>
 * REGACK topic
 * SUBACK topic
 * UNSUBACK topic
 * COOKIE text
 * CHANNELACK topic number
 * PROBEACK number verdict subscribed|unsubscribed drops
 * RINGACK socket token
 * RINGNAK cause
 * ERROR code cause
 * TOPICLIST more|end LF (topic subscribers path peers [publishes copies drops socket why] LF)*
 * EXPLANATION more|end skipped LF (kind text LF)*
 * </pre>
 */
public sealed interface Reply {
  String text();

  default byte[] encode() {
    return text().getBytes(UTF_8);
  }

  /**
   * Whether the datagram starts as a reply does. Answering a reply could start an endless exchange.
   */
  static boolean resembles(ByteBuffer datagram) {
    ByteBuffer start = datagram.slice(datagram.position(), Math.min(datagram.remaining(), 11));
    return UTF_8
        .decode(start)
        .toString()
        .matches(
            "(?s)(REGACK|SUBACK|UNSUBACK|ERROR|COOKIE|CHANNELACK|PROBEACK|RINGACK|RINGNAK|TOPICLIST|EXPLANATION)\\b.*");
  }

  /** Reads the datagram without moving its position. Returns empty if it is not a reply. */
  static Optional<Reply> decode(ByteBuffer datagram) {
    String[] words = UTF_8.decode(datagram.duplicate()).toString().split(" ", 2);
    if (words.length < 2) {
      return Optional.empty();
    }
    return switch (words[0]) {
      case "REGACK" -> Optional.of(new Registered(words[1]));
      case "SUBACK" -> Optional.of(new Subscribed(words[1]));
      case "UNSUBACK" -> Optional.of(new Unsubscribed(words[1]));
      case "COOKIE" -> Optional.of(new Cookie(words[1]));
      case "CHANNELACK" -> ChannelIs.parse(words[1]);
      case "PROBEACK" -> Probed.parse(words[1]);
      case "RINGACK" -> RingSocket.parse(words[1]);
      case "RINGNAK" -> Optional.of(new NoRing(words[1]));
      case "ERROR" -> Optional.of(Failure.parse(words[1]));
      case "TOPICLIST" -> TopicList.parse(words[1]);
      case "EXPLANATION" -> Explanation.parse(words[1]);
      default -> Optional.empty();
    };
  }

  record Registered(String topic) implements Reply {
    @Override
    public String text() {
      return "REGACK " + topic;
    }
  }

  record Subscribed(String topic) implements Reply {
    @Override
    public String text() {
      return "SUBACK " + topic;
    }
  }

  record Unsubscribed(String topic) implements Reply {
    @Override
    public String text() {
      return "UNSUBACK " + topic;
    }
  }

  /**
   * Asks the client to repeat its SUBSCRIBE with this cookie, which is valid for all of the
   * socket's requests.
   */
  record Cookie(String cookie) implements Reply {
    @Override
    public String text() {
      return "COOKIE " + cookie;
    }
  }

  /** A topic's channel, or {@link Channel#NONE} if it has none. */
  record ChannelIs(String topic, int channel) implements Reply {
    @Override
    public String text() {
      return "CHANNELACK " + topic + " " + channel;
    }

    private static Optional<Reply> parse(String rest) {
      String[] words = rest.split(" ", 3);
      return words.length > 1 && words[1].matches("[0-9]{1,5}")
          ? Optional.of(new ChannelIs(words[0], Integer.parseInt(words[1])))
          : Optional.empty();
    }
  }

  /**
   * What would become of a publish.
   *
   * @param subscribed whether any node has a subscription that matches the topic
   * @param drops the topic's drops on this node if it has a rate limit, and otherwise 0
   */
  record Probed(int number, Verdict verdict, boolean subscribed, long drops) implements Reply {
    private static final Pattern WORDS =
        Pattern.compile(
            "([0-9]{1,9}) (allowed|limited|refused|unknown) (subscribed|unsubscribed) ([0-9]{1,18})\\b");

    /** What the topic's rules make of a publish. */
    public enum Verdict {
      ALLOWED,
      /** The rate limit is used up at the moment. */
      LIMITED,
      /** The source is outside allowPublish. */
      REFUSED,
      /** The topic does not exist. */
      UNKNOWN
    }

    @Override
    public String text() {
      return "PROBEACK "
          + number
          + " "
          + verdict.name().toLowerCase(Locale.ROOT)
          + (subscribed ? " subscribed " : " unsubscribed ")
          + drops;
    }

    private static Optional<Reply> parse(String rest) {
      return Optional.of(WORDS.matcher(rest))
          .filter(Matcher::lookingAt)
          .map(
              words ->
                  new Probed(
                      Integer.parseInt(words.group(1)),
                      Verdict.valueOf(words.group(2).toUpperCase(Locale.ROOT)),
                      words.group(3).equals("subscribed"),
                      Long.parseLong(words.group(4))));
    }
  }

  /** The abstract Unix socket that offers rings, and the token that names the client there. */
  record RingSocket(String name, String token) implements Reply {
    private static final Pattern WORDS =
        Pattern.compile("(kerncast-[0-9a-f]{1,64}) ([0-9a-f]{1,64})");

    @Override
    public String text() {
      return "RINGACK " + name + " " + token;
    }

    private static Optional<Reply> parse(String rest) {
      return Optional.of(WORDS.matcher(rest))
          .filter(Matcher::matches)
          .map(words -> new RingSocket(words.group(1), words.group(2)));
    }
  }

  /** Why the client cannot have a shared ring. */
  record NoRing(String cause) implements Reply {
    @Override
    public String text() {
      return "RINGNAK " + cause;
    }
  }

  /**
   * An ERROR. The code is a string, since a later broker may have codes that {@link ErrorCode}
   * lacks.
   */
  record Failure(String code, String cause) implements Reply {
    @Override
    public String text() {
      return "ERROR " + code + " " + cause;
    }

    private static Failure parse(String rest) {
      String[] words = rest.split(" ", 2);
      return new Failure(words[0], words.length > 1 ? words[1] : "");
    }
  }

  /** One page of a broker's topics. */
  record TopicList(List<Row> rows, boolean more) implements Reply {
    // Columns may be added at the end of a row.
    private static final Pattern ROW =
        Pattern.compile("(?s)([^ ]+) ([0-9]{1,9}) ([^ ]+) ([0-9]{1,9})( .*)?");

    private static final Pattern TRAFFIC =
        Pattern.compile("(?s)" + " ([0-9]{1,18})".repeat(4) + " ([^ ]+)( .*)?");

    /** One topic or filter. {@code traffic} is present for a name, if the request asked for it. */
    public record Row(
        String topic, int subscribers, String path, int peers, Optional<Traffic> traffic) {
      /** Stands for a missing path or cause. */
      public static final String NONE = "-";

      /**
       * A topic's counters, since the node has known it.
       *
       * @param bySocket the publishes that bypassed the hooks
       * @param why one word for why the topic is not on XDP
       */
      public record Traffic(long publishes, long copies, long drops, long bySocket, String why) {
        private String columns() {
          return " " + publishes + " " + copies + " " + drops + " " + bySocket + " " + why;
        }

        private static Optional<Traffic> parse(String columns) {
          return Optional.of(TRAFFIC.matcher(columns))
              .filter(Matcher::matches)
              .map(
                  found ->
                      new Traffic(
                          Long.parseLong(found.group(1)),
                          Long.parseLong(found.group(2)),
                          Long.parseLong(found.group(3)),
                          Long.parseLong(found.group(4)),
                          found.group(5)));
        }
      }

      public Row(String topic, int subscribers, String path, int peers) {
        this(topic, subscribers, path, peers, Optional.empty());
      }

      private String line() {
        String more = traffic.map(Traffic::columns).orElse("");
        return topic + " " + subscribers + " " + path + " " + peers + more + "\n";
      }
    }

    /** As many of the rows as fit into {@code maxBytes}, but at least one. */
    public static TopicList page(Iterable<Row> rows, int maxBytes) {
      List<Row> taken = new ArrayList<>();
      int bytes = new TopicList(List.of(), true).encode().length;
      for (Row row : rows) {
        bytes += row.line().getBytes(UTF_8).length;
        if (bytes > maxBytes && !taken.isEmpty()) {
          return new TopicList(taken, true);
        }
        taken.add(row);
      }
      return new TopicList(taken, false);
    }

    @Override
    public String text() {
      StringBuilder text = new StringBuilder(more ? "TOPICLIST more\n" : "TOPICLIST end\n");
      rows.forEach(row -> text.append(row.line()));
      return text.toString();
    }

    private static Optional<Reply> parse(String rest) {
      List<Row> rows = new ArrayList<>();
      for (String line : rest.lines().skip(1).toList()) {
        Matcher row = ROW.matcher(line);
        if (!row.matches()) {
          return Optional.empty();
        }
        rows.add(
            new Row(
                row.group(1),
                Integer.parseInt(row.group(2)),
                row.group(3),
                Integer.parseInt(row.group(4)),
                Optional.ofNullable(row.group(5)).flatMap(Row.Traffic::parse)));
      }
      return Optional.of(new TopicList(rows, rest.startsWith("more")));
    }
  }

  /** One page of a broker's description of its node or of a topic. The wording is for people. */
  record Explanation(int skipped, List<Fact> facts, boolean more) implements Reply {
    private static final Pattern HEAD = Pattern.compile("(more|end) ([0-9]{1,9})\\b");

    /** One line of an explanation. A reader prints a line of an unknown kind unchanged. */
    public record Fact(String kind, String text) {
      /** Something keeps messages from arriving. */
      public static final String PROBLEM = "problem";

      public static final String WARNING = "warning";

      /** What keeps the topic off a faster path. */
      public static final String WHY = "why";

      /** The address and port that the request came from. */
      public static final String SOURCE = "source";

      /** {@code name number}, for the topic. */
      public static final String COUNT = "count";

      /** {@code reason number advice}, for the node. */
      public static final String DROP = "drop";

      public static final String SUBSCRIBER = "subscriber";

      /** Longer text is cut, so that every fact fits a page. */
      private static final int MAX_TEXT_BYTES = 1100;

      private Fact onOneLine() {
        String whole = text.replaceAll("[\r\n]", " ");
        CharBuffer rest = CharBuffer.wrap(whole);
        UTF_8.newEncoder().encode(rest, ByteBuffer.allocate(MAX_TEXT_BYTES), true);
        return new Fact(
            kind, whole.substring(0, rest.position()) + (rest.hasRemaining() ? "..." : ""));
      }

      private String line() {
        return kind + " " + text + "\n";
      }
    }

    /** As many of the facts as fit into {@code maxBytes}, which may be none. */
    public static Explanation page(int skipped, Iterator<Fact> facts, int maxBytes) {
      List<Fact> taken = new ArrayList<>();
      int bytes = new Explanation(skipped, List.of(), true).encode().length;
      while (facts.hasNext()) {
        Fact fact = facts.next().onOneLine();
        bytes += fact.line().getBytes(UTF_8).length;
        if (bytes > maxBytes) {
          return new Explanation(skipped, taken, true);
        }
        taken.add(fact);
      }
      return new Explanation(skipped, taken, false);
    }

    @Override
    public String text() {
      StringBuilder text =
          new StringBuilder("EXPLANATION " + (more ? "more " : "end ") + skipped + "\n");
      facts.forEach(fact -> text.append(fact.line()));
      return text.toString();
    }

    private static Optional<Reply> parse(String rest) {
      Matcher head = HEAD.matcher(rest);
      if (!head.lookingAt()) {
        return Optional.empty();
      }
      List<Fact> facts =
          rest.lines()
              .skip(1)
              .map(line -> line.split(" ", 2))
              .map(words -> new Fact(words[0], words.length > 1 ? words[1] : ""))
              .toList();
      return Optional.of(
          new Explanation(Integer.parseInt(head.group(2)), facts, head.group(1).equals("more")));
    }
  }
}
