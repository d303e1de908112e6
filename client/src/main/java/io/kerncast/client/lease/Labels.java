package io.kerncast.client.lease;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.stream.Pacer;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.TopicName;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;

/** What each topic is called on the wire: its name, or for a short while its channel. */
public final class Labels {
  private static final int MAX_TOPICS = 65_536;
  private static final long ASK_AGAIN_NANOS = Duration.ofSeconds(1).toNanos();
  private static final long TRUST_NANOS = Duration.ofSeconds(2).toNanos();
  private static final long NO_CHANNEL_NANOS = Duration.ofSeconds(30).toNanos();

  private static final class Label {
    final byte[] name;
    byte[] channel;
    long askNanos;
    long askedNanos = -TRUST_NANOS;

    /** When the question was asked that {@code channel} answers. */
    long knownNanos = -TRUST_NANOS;

    Label(byte[] name) {
      this.name = name;
      this.channel = name;
    }
  }

  private final Map<String, Label> labels = new HashMap<>();
  private final Pacer questions = new Pacer(200, 50);
  private final boolean useChannels;
  private final Consumer<Request> toBroker;
  private long doubtedNanos;

  public Labels(boolean useChannels, Consumer<Request> toBroker) {
    this.useChannels = useChannels;
    this.toBroker = toBroker;
  }

  /** The topic as it was given. Throws if it cannot be published to. */
  public byte[] name(String topic) {
    return label(topic).name;
  }

  /** Never waits: the name serves until the broker has said what the channel is. */
  public byte[] best(String topic, long now) {
    Label label = label(topic);
    if (useChannels && now >= label.askNanos && questions.tryTake(now)) {
      label.askedNanos = now;
      label.askNanos = now + ASK_AGAIN_NANOS;
      toBroker.accept(new Request.ChannelOf(topic));
    }
    boolean trusted = label.knownNanos >= doubtedNanos && now - label.knownNanos < TRUST_NANOS;
    return trusted ? label.channel : label.name;
  }

  public void heed(Reply.ChannelIs reply, long now) {
    Label label = labels.get(reply.topic());
    if (label == null) {
      return;
    }
    if (reply.channel() == Channel.NONE || reply.channel() > Channel.MAX) {
      label.channel = label.name;
      label.askNanos = now + NO_CHANNEL_NANOS;
    } else {
      label.channel = Channel.label(reply.channel()).getBytes(UTF_8);
      label.knownNanos = label.askedNanos;
    }
  }

  /** For when the broker has refused something, which may have been a channel that is gone. */
  public void distrust(long now) {
    doubtedNanos = now;
  }

  private Label label(String topic) {
    Label label = labels.get(topic);
    return label != null ? label : add(topic);
  }

  private Label add(String topic) {
    TopicName.labelProblem(topic)
        .ifPresent(
            problem -> {
              throw new IllegalArgumentException(problem);
            });
    if (labels.size() == MAX_TOPICS) {
      labels.clear();
    }
    Label label = new Label(topic.getBytes(UTF_8));
    label.askNanos = Channel.resembles(topic) ? Long.MAX_VALUE : 0;
    labels.put(topic, label);
    return label;
  }
}
