package io.kerncast.client.lease;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.stream.TokenBucket;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.TopicName;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Caches the channel of each topic that a client publishes to, and queries the broker to keep it
 * fresh.
 */
public final class ChannelCache {
  private static final int MAX_TOPICS = 65_536;
  private static final long REFRESH_NANOS = Duration.ofSeconds(1).toNanos();
  private static final long TTL_NANOS = Duration.ofSeconds(2).toNanos();
  private static final long NEGATIVE_TTL_NANOS = Duration.ofSeconds(30).toNanos();

  private static final class Entry {
    final byte[] name;
    byte[] channel;
    long nextQueryNanos;
    long lastQueryNanos = -TTL_NANOS;

    /** When the query was sent that {@code channel} answers. The TTL counts from then. */
    long validFromNanos = -TTL_NANOS;

    Entry(byte[] name) {
      this.name = name;
      this.channel = name;
    }
  }

  private final Map<String, Entry> entries = new HashMap<>();
  private final TokenBucket queryLimit = new TokenBucket(200, 50);
  private final boolean useChannels;
  private final Consumer<Request> toBroker;
  private long invalidatedNanos;

  public ChannelCache(boolean useChannels, Consumer<Request> toBroker) {
    this.useChannels = useChannels;
    this.toBroker = toBroker;
  }

  /** Returns the topic's own bytes. Throws if it is neither a valid name nor a valid channel. */
  public byte[] name(String topic) {
    return entry(topic).name;
  }

  /**
   * Returns the topic's channel if one is cached, and otherwise its name. Never waits for the
   * broker.
   */
  public byte[] label(String topic, long now) {
    Entry entry = entry(topic);
    if (useChannels && now >= entry.nextQueryNanos && queryLimit.tryTake(now)) {
      entry.lastQueryNanos = now;
      entry.nextQueryNanos = now + REFRESH_NANOS;
      toBroker.accept(new Request.ChannelOf(topic));
    }
    boolean valid =
        entry.validFromNanos >= invalidatedNanos && now - entry.validFromNanos < TTL_NANOS;
    return valid ? entry.channel : entry.name;
  }

  public void onReply(Reply.ChannelIs reply, long now) {
    Entry entry = entries.get(reply.topic());
    if (entry == null) {
      return;
    }
    if (reply.channel() == Channel.NONE || reply.channel() > Channel.MAX) {
      entry.channel = entry.name;
      entry.nextQueryNanos = now + NEGATIVE_TTL_NANOS;
    } else {
      entry.channel = Channel.label(reply.channel()).getBytes(UTF_8);
      entry.validFromNanos = entry.lastQueryNanos;
    }
  }

  /**
   * Stops using the cached channels. Any ERROR from the broker may mean that one of them is gone.
   */
  public void invalidate(long now) {
    invalidatedNanos = now;
  }

  private Entry entry(String topic) {
    Entry entry = entries.get(topic);
    return entry != null ? entry : add(topic);
  }

  private Entry add(String topic) {
    TopicName.labelProblem(topic)
        .ifPresent(
            problem -> {
              throw new IllegalArgumentException(problem);
            });
    if (entries.size() == MAX_TOPICS) {
      entries.clear();
    }
    Entry entry = new Entry(topic.getBytes(UTF_8));
    entry.nextQueryNanos = Channel.resembles(topic) ? Long.MAX_VALUE : 0;
    entries.put(topic, entry);
    return entry;
  }
}
