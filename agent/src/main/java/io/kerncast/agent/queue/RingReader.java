package io.kerncast.agent.queue;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.routing.RecipientList;
import io.kerncast.bpf.datapath.QueuedPublish;
import io.kerncast.bpf.datapath.Route;
import io.kerncast.client.wire.Verb;
import io.kerncast.linux.IpPacket;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Consumer;

/** Moves records from the kernel's ring buffer, which all topics share, to each topic's queue. */
record RingReader(TopicScheduler scheduler, RecipientLookup lookup, AgentCounters counters)
    implements Consumer<QueuedPublish> {
  /** In the order of {@code enum verb}. */
  private static final List<Verb> VERBS = List.of(Verb.PUBLISH, Verb.DELIVER, Verb.FORWARD);

  @Override
  public void accept(QueuedPublish record) {
    Origin origin = new Origin(record.sender().orElse(null), record.marking());
    List<IpPacket> packets = record.isIpPacket() ? packetsOf(record) : List.of();
    TopicDatagrams datagrams =
        packets.isEmpty() ? datagramsOf(record, origin) : TopicDatagrams.ofPackets(packets, origin);
    scheduler.add(
        record.topic(),
        new PendingPublish(
            datagrams,
            record.isIpPacket() && packets.isEmpty()
                ? dropped(AgentCounter.MALFORMED, 1)
                : recipients(record, datagrams.count()),
            record.timeNanos(),
            record.footprint(),
            record.position()));
  }

  private static TopicDatagrams datagramsOf(QueuedPublish record, Origin origin) {
    return new TopicDatagrams(
        VERBS.get(record.verb()),
        record.framing(),
        record.prefixBytes(),
        record.bytes(),
        record.payloadOffset(),
        record.datagramBytes(),
        origin);
  }

  /** A rate limit may have cut a batch short. Empty if a pod has sent nonsense. */
  private static List<IpPacket> packetsOf(QueuedPublish record) {
    ByteBuffer payload = ByteBuffer.wrap(record.bytes()).position(record.payloadOffset());
    int size = record.datagramBytes();
    return IpPacket.parseTruncated(payload)
        .map(
            packet ->
                size < packet.length() && packet.isDatagram()
                    ? packet.segments(size)
                    : List.of(packet.withFinishedChecksum()))
        .orElse(List.of());
  }

  private PendingPublish.Recipients recipients(QueuedPublish record, int publishes) {
    if (!record.isIntact()) {
      return dropped(AgentCounter.SOCKET_RECEIVE, publishes);
    }
    if (record.handoffToken() != Route.NO_HANDOFF_TOKEN) {
      RecipientList rest = lookup.redeem(record.handoffToken()).orElse(null);
      return rest != null
          ? new PendingPublish.HandedOff(rest)
          : dropped(AgentCounter.STALE_RECEIPT, publishes);
    }
    List<InetSocketAddress> deferred = record.deferred();
    if (!deferred.isEmpty()) {
      return new PendingPublish.Deferred(deferred);
    }
    return record.isRelayed()
        ? PendingPublish.Overflowed.RELAYED
        : PendingPublish.Overflowed.DIRECT;
  }

  /** Counts a drop. The record is still queued, because backlog bytes must be released in order. */
  private PendingPublish.Recipients dropped(AgentCounter reason, int publishes) {
    counters.add(reason, publishes);
    return new PendingPublish.Dropped();
  }
}
