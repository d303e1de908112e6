package io.kerncast.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.stream.Audience;
import io.kerncast.client.stream.Envelope;
import io.kerncast.client.stream.StreamReceiver;
import io.kerncast.client.wire.TopicName;
import io.kerncast.client.wire.Verb;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Takes published datagrams to their handlers. Only the subscribing thread uses it. */
final class Dispatcher {
  private static final int MAX_CACHED_TOPICS = 65_536;

  private final long id;
  private final Subscriptions subscriptions;
  private final StreamReceiver streams;
  private final Coalescing coalescing;
  private final Problems problems;

  /** By the label's bytes, so that a known topic costs no String. */
  private final Map<ByteBuffer, Topic> topics = new HashMap<>();

  private final Envelope envelope = new Envelope();
  private final Message message = new Message();

  Dispatcher(
      long id,
      Subscriptions subscriptions,
      StreamReceiver streams,
      Coalescing coalescing,
      Problems problems) {
    this.coalescing = coalescing;
    this.id = id;
    this.subscriptions = subscriptions;
    this.streams = streams;
    this.problems = problems;
  }

  void dispatch(Verb verb, ByteBuffer bytes, int from, int end) {
    int labelEnd = from + Verb.BYTES;
    while (labelEnd < end && bytes.get(labelEnd) != ' ') {
      labelEnd++;
    }
    Topic topic = topic(bytes.limit(labelEnd).position(from + Verb.BYTES));
    bytes.clear();
    if (topic == null || topic.match().handlers().isEmpty()) {
      return;
    }
    int start = Math.min(labelEnd + 1, end);
    if (!Envelope.startsAt(bytes, start, end)) {
      topic.deliver(verb, Guarantee.PLAIN, false, bytes, start, end);
    } else if (!envelope.wrap(bytes, start, end).isWellFormed()) {
      problems.report(new ProtocolException("dropped a malformed envelope on " + topic.name));
    } else if (envelope.isLiteral()) {
      topic.deliver(verb, Guarantee.PLAIN, false, bytes, start + Envelope.LITERAL_BYTES, end);
    } else if (!isOwnForward(verb)) {
      follow(topic, verb);
    }
  }

  private void follow(Topic topic, Verb verb) {
    coalescing.onDatagram(envelope.bytesLeft());
    if (!streams.accept(topic, verb, envelope, Link.now())) {
      problems.report(
          new ProtocolException(
              "ignored a stream on %s: a client follows at most %d"
                  .formatted(topic.name, StreamReceiver.MAX_STREAMS)));
    }
  }

  /** Following these would cost a bridge a second copy of all that it sends. */
  private boolean isOwnForward(Verb verb) {
    return verb == Verb.FORWARD && envelope.isFrom(id);
  }

  /** Null for a label that no broker would send. */
  private @Nullable Topic topic(ByteBuffer label) {
    Topic topic = topics.get(label);
    if (topic != null) {
      return topic;
    }
    byte[] key = new byte[label.remaining()];
    label.get(key);
    String name = new String(key, UTF_8);
    if (TopicName.labelProblem(name).isPresent()) {
      return null;
    }
    if (topics.size() == MAX_CACHED_TOPICS) {
      topics.clear();
    }
    topic = new Topic(name);
    topics.put(ByteBuffer.wrap(key), topic);
    return topic;
  }

  private final class Topic implements Audience {
    private final String name;
    private Subscriptions.Match match = Subscriptions.Match.NONE;

    Topic(String name) {
      this.name = name;
    }

    Subscriptions.Match match() {
      if (match.version() != subscriptions.version()) {
        match = subscriptions.match(name, match);
      }
      return match;
    }

    @Override
    public String topic() {
      return name;
    }

    @Override
    public long wantedSince() {
      return match().wantedSince();
    }

    @Override
    public long owedSince() {
      return match().owedSince();
    }

    @Override
    public void message(Origin origin, ByteBuffer bytes, int start, int end) {
      coalescing.onMessage();
      Guarantee guarantee = origin.repairable() ? Guarantee.AT_LEAST_ONCE : Guarantee.SEQUENCED;
      deliver(origin.verb(), guarantee, origin.publisher() == id, bytes, start, end);
    }

    void deliver(
        Verb verb, Guarantee guarantee, boolean own, ByteBuffer bytes, int start, int end) {
      message.from(name, verb, guarantee, own).holding(bytes, start, end);
      List<Handler> handlers = match().handlers();
      for (int i = 0; i < handlers.size(); i++) {
        try {
          handlers.get(i).onMessage(message);
        } catch (Throwable thrown) {
          problems.reportThrown("a handler of " + name, thrown);
        }
      }
      bytes.clear().order(ByteOrder.BIG_ENDIAN);
    }

    @Override
    public void gap(Origin origin, long messages) {
      Gap gap = new Gap(name, messages, origin.publisher() == id);
      for (Handler handler : match().handlers()) {
        try {
          handler.onGap(gap);
        } catch (Throwable thrown) {
          problems.reportThrown("a handler of " + name, thrown);
        }
      }
    }
  }
}
