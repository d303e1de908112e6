package io.kerncast.agent.queue;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.routing.RecipientList;
import io.kerncast.bpf.datapath.QueuedPublish;
import io.kerncast.bpf.datapath.Route;
import io.kerncast.client.wire.Verb;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.function.Consumer;

/**
 * Moves the hooks' records from the ring, which is first in, first out, to their topics' queues.
 */
record RingReader(Scheduler scheduler, RecipientLookup router, AgentCounters counters)
    implements Consumer<QueuedPublish> {
  /** In the order of {@code enum verb}. */
  private static final List<Verb> VERBS = List.of(Verb.PUBLISH, Verb.DELIVER, Verb.FORWARD);

  @Override
  public void accept(QueuedPublish record) {
    Datagrams datagrams =
        new Datagrams(
            VERBS.get(record.verb()),
            record.framing(),
            record.prefixBytes(),
            record.bytes(),
            record.payloadOffset(),
            record.datagramBytes());
    scheduler.add(
        record.topic(),
        new Pending(
            datagrams,
            owed(record, datagrams.count()),
            record.timeNanos(),
            record.footprint(),
            record.position()));
  }

  private Pending.Owed owed(QueuedPublish record, int publishes) {
    if (!record.isIntact()) {
      return dropped(AgentCounter.SOCKET_RECEIVE, publishes);
    }
    if (record.handoffToken() != Route.NO_HANDOFF_TOKEN) {
      RecipientList rest = router.redeem(record.handoffToken()).orElse(null);
      return rest != null ? new Pending.Unreached(rest) : dropped(AgentCounter.STALE_RECEIPT, publishes);
    }
    List<InetSocketAddress> deferred = record.deferred();
    if (!deferred.isEmpty()) {
      return new Pending.Deferred(deferred);
    }
    return record.isRelayed() ? Pending.All.RELAYED : Pending.All.DIRECT;
  }

  /** The record still takes its turn, since a backlog is given back in order. */
  private Pending.Owed dropped(AgentCounter reason, int publishes) {
    counters.add(reason, publishes);
    return new Pending.Dropped();
  }
}
