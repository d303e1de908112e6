package io.kerncast.agent.queue;

import io.kerncast.agent.routing.RecipientList;
import io.kerncast.bpf.datapath.QueuedPublish;
import java.net.InetSocketAddress;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One or more publishes that wait in a topic's queue.
 *
 * @param footprint the bytes of the queue's capacity that they use
 * @param position their place in the kernel's backlog; null if they came by the socket path
 */
record PendingPublish(
    TopicDatagrams datagrams,
    Recipients recipients,
    long sinceNanos,
    int footprint,
    QueuedPublish.@Nullable Position position) {

  /** Whether the two may share a batch: they have the same recipients and the same backlog. */
  boolean mayShareBatchWith(PendingPublish other) {
    return recipients.equals(other.recipients)
        && (position == null
            || other.position == null
            || position.backlog() == other.position.backlog());
  }

  /** The subscribers that still need a copy. */
  sealed interface Recipients {}

  /** All subscribers, because the devices had no capacity for the programs' copies. */
  record Overflowed(boolean relayed) implements Recipients {
    static final Overflowed DIRECT = new Overflowed(false);
    static final Overflowed RELAYED = new Overflowed(true);
  }

  /** The subscribers whose device refused TC's copy. */
  record Deferred(List<InetSocketAddress> endpoints) implements Recipients {}

  /** The subscribers that no program can reach, as the route's handoff token names them. */
  record HandedOff(RecipientList list) implements Recipients {}

  /** Nobody: the publishes have already been counted as dropped. */
  record Dropped() implements Recipients {}

  /** All subscribers of a publish that came by the agent's socket. */
  record FromSocket(boolean relayed) implements Recipients {
    static final FromSocket DIRECT = new FromSocket(false);
    static final FromSocket RELAYED = new FromSocket(true);
  }
}
