package io.kerncast.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.ring.RingListener;
import io.kerncast.client.stream.RequestEnvelope;
import io.kerncast.client.stream.StreamEnvelope;
import io.kerncast.client.stream.StreamListener;
import io.kerncast.client.stream.StreamReceiver;
import io.kerncast.client.stream.StreamShare;
import io.kerncast.client.wire.TopicName;
import io.kerncast.client.wire.Verb;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Passes each received message to the handlers of its topic. Only the subscribing thread uses it.
 */
final class MessageDispatcher implements RingListener {
  private static final int MAX_CACHED_TOPICS = 65_536;

  private final long id;
  private final ClientSender sender;
  private final boolean inGroup;
  private final SubscriptionRegistry subscriptions;
  private final StreamReceiver streams;
  private final ReadCoalescer coalescer;
  private final ErrorReporter errors;

  /**
   * Keyed by the name or channel as it is on the wire, so that a known topic allocates no String.
   */
  private final Map<ByteBuffer, Topic> topics = new HashMap<>();

  private final StreamEnvelope envelope = new StreamEnvelope();
  private final Message message = new Message();

  /** The topic of the ring's record that is being read. */
  private @Nullable Topic recordTopic;

  MessageDispatcher(
      ClientSender sender,
      boolean inGroup,
      SubscriptionRegistry subscriptions,
      StreamReceiver streams,
      ReadCoalescer coalescer,
      ErrorReporter errors) {
    this.coalescer = coalescer;
    this.id = sender.id;
    this.sender = sender;
    this.inGroup = inGroup;
    this.subscriptions = subscriptions;
    this.streams = streams;
    this.errors = errors;
  }

  void dispatch(Verb verb, ByteBuffer bytes, int from, int end) {
    int labelEnd = from + Verb.BYTES;
    while (labelEnd < end && bytes.get(labelEnd) != ' ') {
      labelEnd++;
    }
    Topic topic = topic(bytes.limit(labelEnd).position(from + Verb.BYTES));
    dispatch(topic, verb, bytes.clear(), Math.min(labelEnd + 1, end), end);
  }

  @Override
  public void onTopic(ByteBuffer label) {
    recordTopic = topic(label);
  }

  @Override
  public void onMessage(Verb verb, ByteBuffer bytes, int start, int end) {
    dispatch(recordTopic, verb, bytes, start, end);
  }

  /** The ring does not tell the topics of what was missed, so every handler is told. */
  @Override
  public void onMissed(long messages) {
    IdentityHashMap<Handler, String> filters = new IdentityHashMap<>();
    subscriptions
        .all()
        .forEach(
            each ->
                filters.merge(
                    each.handler, each.filter(), (one, other) -> one.equals(other) ? one : "#"));
    filters.forEach((handler, filter) -> report(new Gap(filter, messages, false), handler));
  }

  private void report(Gap gap, Handler handler) {
    try {
      handler.onGap(gap);
    } catch (Throwable thrown) {
      errors.reportThrown("a handler of " + gap.topic(), thrown);
    }
  }

  private void dispatch(@Nullable Topic topic, Verb verb, ByteBuffer bytes, int start, int end) {
    if (topic == null || topic.match().handlers().isEmpty()) {
      return;
    }
    if (!StreamEnvelope.startsAt(bytes, start, end)) {
      topic.deliver(verb, Guarantee.PLAIN, false, bytes, start, end);
    } else if (!envelope.wrap(bytes, start, end).isWellFormed()) {
      errors.report(new ProtocolException("dropped a malformed envelope on " + topic.name));
    } else if (envelope.isLiteral()) {
      topic.deliver(verb, Guarantee.PLAIN, false, bytes, start + StreamEnvelope.LITERAL_BYTES, end);
    } else if (RequestEnvelope.isRequest(envelope)) {
      onRequest(topic, verb, bytes, start, end);
    } else if (inGroup) {
      StreamShare.read(envelope, topic);
    } else if (!isOwnForward(verb)) {
      onStreamEnvelope(topic, verb);
    }
  }

  private void onRequest(Topic topic, Verb verb, ByteBuffer bytes, int start, int end) {
    long requester = RequestEnvelope.requester(envelope);
    int number = RequestEnvelope.number(envelope);
    message.withReplier(payload -> sender.reply(requester, number, payload));
    try {
      topic.deliver(
          verb, Guarantee.PLAIN, requester == id, bytes, start + RequestEnvelope.HEADER_BYTES, end);
    } finally {
      message.withReplier(null);
    }
  }

  private void onStreamEnvelope(Topic topic, Verb verb) {
    coalescer.onDatagram(envelope.bytesLeft());
    if (!streams.accept(topic, verb, envelope, ClientClock.now())) {
      errors.report(
          new ProtocolException(
              "ignored a stream on %s: a client follows at most %d"
                  .formatted(topic.name, StreamReceiver.MAX_STREAMS)));
    }
  }

  /**
   * A bridge ignores its own FORWARD streams: reassembling them would copy all that it sends again.
   */
  private boolean isOwnForward(Verb verb) {
    return verb == Verb.FORWARD && envelope.isFrom(id);
  }

  /** Returns null if the bytes are neither a valid name nor a valid channel. */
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

  /** One topic's handlers, cached until the subscriptions change. */
  private final class Topic implements StreamListener, StreamShare.Listener {
    private final String name;
    private SubscriptionRegistry.Match match = SubscriptionRegistry.Match.NONE;

    Topic(String name) {
      this.name = name;
    }

    SubscriptionRegistry.Match match() {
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
    public long subscribedSince() {
      return match().subscribedSince();
    }

    @Override
    public long confirmedSince() {
      return match().confirmedSince();
    }

    @Override
    public void onMessage(Origin origin, ByteBuffer bytes, int start, int end) {
      coalescer.onMessage();
      Guarantee guarantee = origin.repairable() ? Guarantee.AT_LEAST_ONCE : Guarantee.SEQUENCED;
      deliver(origin.verb(), guarantee, origin.publisher() == id, bytes, start, end);
    }

    @Override
    public void onWholeMessage(ByteBuffer bytes, int start, int end) {
      deliver(Verb.PUBLISH, Guarantee.PLAIN, envelope.isFrom(id), bytes, start, end);
    }

    @Override
    public void onFragmentedMessage() {
      Gap gap = new Gap(name, 1, envelope.isFrom(id));
      match().handlers().forEach(handler -> report(gap, handler));
    }

    void deliver(
        Verb verb, Guarantee guarantee, boolean own, ByteBuffer bytes, int start, int end) {
      message.withSource(name, verb, guarantee, own).withPayload(bytes, start, end);
      List<Handler> handlers = match().handlers();
      for (int i = 0; i < handlers.size(); i++) {
        try {
          handlers.get(i).onMessage(message);
        } catch (Throwable thrown) {
          errors.reportThrown("a handler of " + name, thrown);
        }
      }
      bytes.clear().order(ByteOrder.BIG_ENDIAN);
    }

    @Override
    public void onGap(Origin origin, long messages) {
      Gap gap = new Gap(name, messages, origin.publisher() == id);
      match().handlers().forEach(handler -> report(gap, handler));
    }
  }
}
