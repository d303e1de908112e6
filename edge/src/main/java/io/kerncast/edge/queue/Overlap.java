package io.kerncast.edge.queue;

import io.kerncast.edge.message.ApplicationMessage;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Finds the messages that both edges have queued while a session moved. Messages have no identity
 * but their content and their time of arrival, so where that leaves doubt, QoS 1 keeps both copies.
 */
public final class Overlap {
  /**
   * Points in the new edge's sequence of message identifiers.
   *
   * @param early messages up to here came so long before the fetch that the old edge has had them
   * @param fetch messages up to here came before the fetch
   */
  public record Marks(long early, long fetch) {
    public static final Marks NONE = new Marks(0, 0);
  }

  private record Content(String topic, ByteBuffer payload, ByteBuffer properties) {
    static Content of(ApplicationMessage message) {
      return new Content(
          message.topic(),
          ByteBuffer.wrap(message.payload()),
          ByteBuffer.wrap(message.properties()));
    }
  }

  private Overlap() {}

  /** Those of the new edge's deliveries that the old edge's queue does not cover. */
  static List<PendingDelivery> notCovered(
      List<PendingDelivery> newer, Collection<QueuedMessage> older, Marks marks) {
    Map<Content, Long> there =
        count(
            older.stream()
                .filter(QueuedMessage::isRecent)
                .flatMap(each -> each.message().stream()));
    Map<Content, Long> here = count(newer.stream().map(PendingDelivery::message));
    Map<Content, Long> unmatched = new HashMap<>(there);
    List<PendingDelivery> kept = new ArrayList<>();
    for (PendingDelivery each : newer) {
      // A shared subscription's message was given to one edge only.
      if (each.group() != null) {
        kept.add(each);
        continue;
      }
      Content content = Content.of(each.message());
      boolean hasMatch = unmatched.merge(content, -1L, Long::sum) >= 0;
      boolean isCertain =
          each.messageId() <= marks.fetch()
              && here.getOrDefault(content, 0L) == 1
              && there.getOrDefault(content, 0L) == 1;
      if (each.messageId() > marks.early() && !(hasMatch && (isCertain || each.qos() == 2))) {
        kept.add(each);
      }
    }
    return kept;
  }

  private static Map<Content, Long> count(Stream<ApplicationMessage> messages) {
    return messages.collect(Collectors.groupingBy(Content::of, Collectors.counting()));
  }
}
