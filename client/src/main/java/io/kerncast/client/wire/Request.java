package io.kerncast.client.wire;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;

/**
 * What a client sends, one to a datagram.
 *
 * <pre>
 * REGISTER topic
 * SUBSCRIBE filter [lease=seconds] [cookie=text] [role=bridge|group=name]
 * UNSUBSCRIBE filter
 * PROBE topic number
 * CHANNEL topic
 * CHANNEL $kerncast/ring/netns
 * TOPICS [after=topic] [with=traffic] [only=restricted] [pad=text]
 * EXPLAIN [topic=filter] [skip=lines] [pad=text]
 * PUBLISH|DELIVER|FORWARD topic|&#64;channel message
 * </pre>
 */
public sealed interface Request {
  /** The port that a broker listens on unless told otherwise. */
  int DEFAULT_PORT = 49152;

  byte[] encode();

  /** Reads the datagram between the buffer's position and limit, and moves neither. */
  static Request decode(ByteBuffer datagram) throws RequestException {
    return RequestParser.parse(datagram);
  }

  record Register(String topic) implements Request {
    @Override
    public byte[] encode() {
      return ("REGISTER " + topic).getBytes(UTF_8);
    }
  }

  /**
   * Asks for messages.
   *
   * @param topic what {@link TopicFilter} allows
   * @param cookie from a {@link Reply.Cookie}; empty for none
   * @param bridge whether it wants FORWARD in place of DELIVER; see {@link Verb}
   * @param group the queue group to join; empty for none
   */
  record Subscribe(String topic, int leaseSeconds, String cookie, boolean bridge, String group)
      implements Request {
    public static final int NO_LEASE = 0;
    public static final int MAX_LEASE_SECONDS = 86_400;

    public Subscribe(String topic, int leaseSeconds, String cookie, boolean bridge) {
      this(topic, leaseSeconds, cookie, bridge, "");
    }

    public Subscribe(String topic, int leaseSeconds) {
      this(topic, leaseSeconds, "", false);
    }

    @Override
    public byte[] encode() {
      String lease = leaseSeconds == NO_LEASE ? "" : " lease=" + leaseSeconds;
      String cookieOption = cookie.isEmpty() ? "" : " cookie=" + cookie;
      String role = bridge ? " role=bridge" : "";
      String groupOption = group.isEmpty() ? "" : " group=" + group;
      return ("SUBSCRIBE " + topic + lease + cookieOption + role + groupOption).getBytes(UTF_8);
    }
  }

  /** Asks what would become of a publish from this address. The reply repeats the number. */
  record Probe(String topic, int number) implements Request {
    public static final int MAX_NUMBER = 999_999_999;

    @Override
    public byte[] encode() {
      return ("PROBE " + topic + " " + number).getBytes(UTF_8);
    }
  }

  /** Asks which channel stands for the name. */
  record ChannelOf(String topic) implements Request {
    @Override
    public byte[] encode() {
      return ("CHANNEL " + topic).getBytes(UTF_8);
    }
  }

  /**
   * Asks for the way to a shared ring. It has the form of a CHANNEL request, which an older broker
   * answers without an error.
   *
   * @param namespace the inode number of the client's network namespace
   */
  record Ring(long namespace) implements Request {
    public static final String PREFIX = TopicName.INTERNAL + "ring/";

    @Override
    public byte[] encode() {
      return new ChannelOf(PREFIX + namespace).encode();
    }
  }

  record Unsubscribe(String topic) implements Request {
    @Override
    public byte[] encode() {
      return ("UNSUBSCRIBE " + topic).getBytes(UTF_8);
    }
  }

  /**
   * A query that changes nothing. The answer's size is limited by the request's, to prevent
   * amplification with a forged source, so the request is padded.
   */
  sealed interface Inquiry extends Request {
    /** Fits the smallest IPv6 MTU. */
    int PAGE_BYTES = 1200;

    /** The request without its padding. */
    String text();

    @Override
    default byte[] encode() {
      String head = text() + " pad=";
      return (head + "-".repeat(PAGE_BYTES - head.getBytes(UTF_8).length)).getBytes(UTF_8);
    }
  }

  /** Asks for the topics that sort after {@code after}; all, if that is empty. */
  record Topics(String after, boolean withTraffic, boolean onlyRestricted) implements Inquiry {
    public Topics(String after, boolean withTraffic) {
      this(after, withTraffic, false);
    }

    public Topics(String after) {
      this(after, false);
    }

    @Override
    public String text() {
      return "TOPICS"
          + (after.isEmpty() ? "" : " after=" + after)
          + (withTraffic ? " with=traffic" : "")
          + (onlyRestricted ? " only=restricted" : "");
    }
  }

  /**
   * Asks for a description of a topic, or of the node if the topic is empty. The first {@code skip}
   * lines are left out.
   */
  record Explain(String topic, int skip) implements Inquiry {
    @Override
    public String text() {
      return "EXPLAIN" + (topic.isEmpty() ? "" : " topic=" + topic) + " skip=" + skip;
    }
  }

  /** A message. When decoded, {@code message} is a view of the datagram and not a copy. */
  record Publish(Verb verb, String topic, ByteBuffer message) implements Request {
    public Publish(String topic, ByteBuffer message) {
      this(Verb.PUBLISH, topic, message);
    }

    @Override
    public byte[] encode() {
      byte[] head = (verb + " " + topic + " ").getBytes(UTF_8);
      return ByteBuffer.allocate(head.length + message.remaining())
          .put(head)
          .put(message.duplicate())
          .array();
    }
  }
}
