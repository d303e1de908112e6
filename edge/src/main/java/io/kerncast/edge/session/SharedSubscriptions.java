package io.kerncast.edge.session;

import static java.util.Objects.requireNonNull;

import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.queue.Outboxes;
import io.kerncast.edge.queue.QueueTransfer;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SequencedMap;
import org.jspecify.annotations.Nullable;

/**
 * This edge's members of each shared subscription. A group is named by its whole filter, {@code
 * $share/NAME/FILTER}.
 */
public final class SharedSubscriptions {
  /** Chooses among the edges. */
  public interface Listener {
    void onMembersChanged(String group, MemberCount count);

    /** A member's session has ended without acknowledging this message. */
    void onUnfinished(String group, ApplicationMessage message);
  }

  /** Both maps are in round-robin order. */
  private static final class Members {
    final SequencedMap<MqttSession, MqttSubscription> online = LinkedHashMap.newLinkedHashMap(1);
    final SequencedMap<MqttSession, MqttSubscription> offline = LinkedHashMap.newLinkedHashMap(1);
  }

  private final Outboxes outboxes;
  private final Map<String, Members> byGroup = new HashMap<>();
  private @Nullable Listener listener;

  SharedSubscriptions(Outboxes outboxes) {
    this.outboxes = outboxes;
  }

  public void setListener(Listener listener) {
    this.listener = listener;
  }

  /** Adds the member, or notes that it has connected or disconnected. */
  void put(MqttSession session, MqttSubscription subscription) {
    Members members = byGroup.computeIfAbsent(subscription.filter(), _ -> new Members());
    boolean isOnline = session.outbox().isAttached();
    (isOnline ? members.offline : members.online).remove(session);
    (isOnline ? members.online : members.offline).put(session, subscription);
    announce(subscription.filter(), members);
  }

  void remove(MqttSession session, String group) {
    Members members = requireNonNull(byGroup.get(group));
    members.online.remove(session);
    members.offline.remove(session);
    announce(group, members);
  }

  private void announce(String group, Members members) {
    MemberCount count = new MemberCount(members.online.size(), members.offline.size());
    if (count.total() == 0) {
      byGroup.remove(group);
    }
    requireNonNull(listener).onMembersChanged(group, count);
  }

  void reassign(List<QueueTransfer.Unfinished> messages) {
    messages.forEach(each -> requireNonNull(listener).onUnfinished(each.group(), each.message()));
  }

  /**
   * Queues the message for the next member that can take it, and returns whether there was one. The
   * caller enforces the memory limit afterwards.
   */
  public boolean deliver(String group, ApplicationMessage message, boolean onlineOnly) {
    Members members = byGroup.get(group);
    return members != null
        && (deliver(members.online, message) || (!onlineOnly && deliver(members.offline, message)));
  }

  private boolean deliver(
      SequencedMap<MqttSession, MqttSubscription> members, ApplicationMessage message) {
    for (int left = members.size(); left > 0; left--) {
      MqttSession session = members.firstEntry().getKey();
      MqttSubscription subscription = members.firstEntry().getValue();
      members.putLast(session, subscription);
      if (session.outbox().accepts(message)) {
        session
            .outbox()
            .add(
                outboxes.share(message),
                Math.min(subscription.qos(), message.qos()),
                subscription.retainAsPublished() && message.retain(),
                subscription.ids(),
                subscription.filter());
        return true;
      }
    }
    return false;
  }
}
