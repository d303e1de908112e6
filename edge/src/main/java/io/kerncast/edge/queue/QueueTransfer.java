package io.kerncast.edge.queue;

import static java.util.Objects.requireNonNull;

import io.kerncast.edge.message.ApplicationMessage;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/** Moves messages out of and into detached outboxes. */
public record QueueTransfer(Outboxes outboxes) {
  /** A message that a member of a shared subscription has not acknowledged. */
  public record Unfinished(String group, ApplicationMessage message) {}

  /** Copies the queue. Messages with identifiers above {@code mark} are the recent ones. */
  public List<QueuedMessage> export(Outbox outbox, long mark) {
    List<QueuedMessage> copies = new ArrayList<>();
    for (PendingDelivery each : outbox.deliveries()) {
      copies.add(
          new QueuedMessage(
              each.toRecord(),
              each.isReleased() ? Optional.empty() : Optional.of(each.message()),
              each.messageId() > mark && each.group() == null));
      // It follows the session now, and must not go to another member as well.
      each.setGroup(null);
    }
    return copies;
  }

  /** Puts another edge's queue ahead of the messages that came during the move. */
  public void prepend(Outbox outbox, Collection<QueuedMessage> older, Overlap.Marks marks) {
    List<PendingDelivery> newer = Overlap.notCovered(outbox.deliveries(), older, marks);
    List<ApplicationMessage> newerMessages = newer.stream().map(PendingDelivery::message).toList();
    clear(outbox);
    for (QueuedMessage each : older) {
      SharedMessage shared = each.message().map(outboxes::share).orElse(null);
      outbox.adopt(shared == null ? outboxes.nextMessageId() : shared.id(), shared, each.state());
    }
    for (int i = 0; i < newer.size(); i++) {
      DeliveryRecord state = newer.get(i).toRecord();
      outbox.add(
          outboxes.share(newerMessages.get(i)),
          state.qos(),
          state.retain(),
          state.subscriptionIds(),
          newer.get(i).group());
    }
  }

  /** Takes out what another member should get. MQTT forbids that for a QoS 2 message once sent. */
  public List<Unfinished> takeUnfinished(Outbox outbox) {
    Predicate<PendingDelivery> isUnfinished =
        each -> each.group() != null && !(each.qos() == 2 && each.wasSent());
    List<Unfinished> taken =
        outbox.deliveries().stream()
            .filter(isUnfinished)
            .map(each -> new Unfinished(requireNonNull(each.group()), each.message()))
            .toList();
    outbox.withdraw(isUnfinished);
    return taken;
  }

  /** Empties the queue, whose messages are elsewhere too and so do not count as dropped. */
  public void clear(Outbox outbox) {
    outbox.withdraw(_ -> true);
  }
}
