package io.kerncast.agent.queue;

import io.kerncast.agent.metrics.Count;
import io.kerncast.agent.metrics.Counts;
import io.kerncast.agent.routing.Audience;
import io.kerncast.bpf.plane.QueuedPublish;
import io.kerncast.bpf.plane.Route;
import io.kerncast.client.wire.Verb;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.function.Consumer;

/**
 * Moves the hooks' records from the ring, which is first in, first out, to their topics' queues.
 */
record RingReader(Scheduler scheduler, Router router, Counts counts)
    implements Consumer<QueuedPublish> {
  /** In the order of {@code enum verb}. */
  private static final List<Verb> VERBS = List.of(Verb.PUBLISH, Verb.DELIVER, Verb.FORWARD);

  @Override
  public void accept(QueuedPublish record) {
    Datagrams datagrams =
        new Datagrams(
            VERBS.get(record.verb()),
            record.form(),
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
      return dropped(Count.SOCKET_RECEIVE, publishes);
    }
    if (record.receipt() != Route.NO_RECEIPT) {
      Audience rest = router.redeem(record.receipt()).orElse(null);
      return rest != null ? new Pending.Unreached(rest) : dropped(Count.STALE_RECEIPT, publishes);
    }
    List<InetSocketAddress> deferred = record.deferred();
    if (!deferred.isEmpty()) {
      return new Pending.Deferred(deferred);
    }
    return record.isRelayed() ? Pending.All.RELAYED : Pending.All.DIRECT;
  }

  /** The record still takes its turn, since a backlog is given back in order. */
  private Pending.Owed dropped(Count reason, int publishes) {
    counts.add(reason, publishes);
    return new Pending.Dropped();
  }
}
