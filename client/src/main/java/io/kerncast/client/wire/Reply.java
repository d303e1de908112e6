package io.kerncast.client.wire;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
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
 * ERROR code cause
 * TOPICLIST more|end LF (topic subscribers path peers LF)*
 * </pre>
 */
public sealed interface Reply {
  String text();

  default byte[] encode() {
    return text().getBytes(UTF_8);
  }

  /** Whether the datagram starts as a reply does. Answering one could start an endless exchange. */
  static boolean resembles(ByteBuffer datagram) {
    ByteBuffer start = datagram.slice(datagram.position(), Math.min(datagram.remaining(), 11));
    return UTF_8
        .decode(start)
        .toString()
        .matches("(?s)(REGACK|SUBACK|UNSUBACK|ERROR|COOKIE|CHANNELACK|TOPICLIST)\\b.*");
  }

  /** Reads the datagram without moving its position; empty if it is no reply. */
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
      case "ERROR" -> Optional.of(Failure.parse(words[1]));
      case "TOPICLIST" -> TopicList.parse(words[1]);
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

  /** The SUBSCRIBE must be sent again with this. It serves for all of the socket's requests. */
  record Cookie(String cookie) implements Reply {
    @Override
    public String text() {
      return "COOKIE " + cookie;
    }
  }

  /** The number is {@link Channel#NONE} if the topic has no channel. */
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

  /** The code stays a string, since a later broker may know more than {@link ErrorCode} does. */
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

    public record Row(String topic, int subscribers, String path, int peers) {
      private String line() {
        return topic + " " + subscribers + " " + path + " " + peers + "\n";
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
                Integer.parseInt(row.group(4))));
      }
      return Optional.of(new TopicList(rows, rest.startsWith("more")));
    }
  }
}
