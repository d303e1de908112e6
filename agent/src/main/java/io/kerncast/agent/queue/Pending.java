package io.kerncast.agent.queue;
import io.kerncast.bpf.datapath.QueuedPublish.Position;

import io.kerncast.agent.routing.RecipientList;
import io.kerncast.bpf.datapath.QueuedPublish;
import java.net.InetSocketAddress;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Datagrams that wait in a topic's queue.
 *
 * @param footprint the room that they take of the queue's
 * @param position their place in the kernel's count of the backlog; null if they came by socket
 */
record Pending(
    Datagrams datagrams,
    Owed owed,
    long sinceNanos,
    int footprint,
    QueuedPublish.@Nullable Position position) {

  /** Whether the two are owed to the same subscribers, and counted in the same backlog. */
  boolean mayJoin(Pending other) {
    return owed.equals(other.owed)
        && (position == null
            || other.position == null
            || position.backlog() == other.position.backlog());
  }

  /** Who is still owed a copy. */
  sealed interface Owed {}

  /** All subscribers, since a hook had no room for the copies. */
  record All(boolean relayed) implements Owed {
    static final All DIRECT = new All(false);
    static final All RELAYED = new All(true);
  }

  /** The subscribers whose device refused TC's copy. */
  record Deferred(List<InetSocketAddress> endpoints) implements Owed {}

  /** The subscribers that no program can reach, as the route's handoff token names them. */
  record Unreached(RecipientList recipientList) implements Owed {}

  /** Nobody: they have been dropped and counted. */
  record Dropped() implements Owed {}

  /** All subscribers of a publish that came by the agent's socket. */
  record BySocket(boolean relayed) implements Owed {
    static final BySocket DIRECT = new BySocket(false);
    static final BySocket RELAYED = new BySocket(true);
  }
}
