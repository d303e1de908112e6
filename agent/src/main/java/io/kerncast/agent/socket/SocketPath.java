package io.kerncast.agent.socket;

import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.queue.Origin;
import io.kerncast.agent.queue.OverflowQueue;
import io.kerncast.agent.queue.RecipientLookup;
import io.kerncast.agent.queue.TopicDatagrams;
import io.kerncast.agent.routing.RecipientList;
import io.kerncast.agent.routing.RoutedTopic;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.routing.TopicCounters;
import io.kerncast.agent.time.NanoClock;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.QueuedPublish;
import io.kerncast.client.wire.Verb;
import io.kerncast.linux.IpPacket;
import io.kerncast.linux.UdpReceiver.Datagram;
import io.kerncast.linux.UdpSender.Marking;
import java.net.InetAddress;
import java.util.List;
import java.util.OptionalInt;

/** Applies a topic's rules to a publish that no program has served, and queues it for sending. */
public record SocketPath(
    RoutingTable routing, OverflowQueue queue, AgentCounters counters, NanoClock clock) {
  /** Takes a datagram that has come to a raw port. */
  public void publishRaw(String name, Datagram datagram) {
    publish(name, datagram, Verb.PUBLISH, Framing.RAW, datagram.bytes().remaining(), false);
  }

  /** A relayed publish has passed the rules already. */
  public void publish(
      String name,
      Datagram datagram,
      Verb verb,
      Framing framing,
      int messageBytes,
      boolean relayed) {
    RoutedTopic topic = routing.lookUp(name);
    TopicRules rules = topic.rules();
    TopicCounters topicCounters = topic.topicCounters();
    topic.onSocketPublish();
    OptionalInt ttl =
        relayed
            ? OptionalInt.of(LoopGuard.ttlOfRelayed(datagram, rules))
            : LoopGuard.ttlOfCopies(datagram, rules);
    if (ttl.isEmpty()) {
      drop(AgentCounter.LOOP, topicCounters);
      return;
    }
    RecipientList recipientList = routing.recipientList(topic, relayed);
    if (!relayed && !admits(topic, datagram.source().getAddress(), recipientList)) {
      return;
    }
    Origin origin =
        new Origin(
            datagram.source(),
            new Marking(ttl.getAsInt(), rules.dscp().tosOfCopies(datagram.tos())));
    offer(
        topic,
        TopicDatagrams.copyOf(verb, framing, datagram.bytes(), messageBytes, origin),
        relayed,
        recipientList);
  }

  /** Takes a multicast packet from the pod behind a device. */
  public void publishPacket(String name, IpPacket packet, int device) {
    RoutedTopic topic = routing.lookUp(name);
    topic.topicCounters().published();
    RecipientList recipientList = routing.recipientList(topic, false);
    if (admits(topic, packet.header().source(), recipientList)) {
      Origin origin = new Origin(QueuedPublish.endpointOfDevice(device, 0), Marking.DEFAULT);
      offer(topic, TopicDatagrams.ofPackets(List.of(packet), origin), false, recipientList);
    }
  }

  /** Applies allowPublish and the rate limit, and counts a refusal. */
  private boolean admits(RoutedTopic topic, InetAddress sender, RecipientList recipientList) {
    if (!topic.rules().allowsPublisher(sender)) {
      drop(AgentCounter.PUBLISHER_REFUSED, topic.topicCounters());
      return false;
    }
    if (!recipientList.isEmpty() && !topic.charge(clock.nanoTime())) {
      drop(AgentCounter.RATE_LIMITED, topic.topicCounters());
      return false;
    }
    return true;
  }

  /** Takes a multicast packet that a peer has tunneled here. */
  public void relay(String name, IpPacket packet) {
    RoutedTopic topic = routing.lookUp(name);
    topic.onSocketPublish();
    offer(
        topic,
        TopicDatagrams.ofPackets(List.of(packet), Origin.UNKNOWN),
        true,
        routing.recipientList(topic, true));
  }

  private void offer(
      RoutedTopic topic, TopicDatagrams datagrams, boolean relayed, RecipientList recipientList) {
    queue.offer(
        topic.name(),
        datagrams,
        relayed,
        new RecipientLookup.Resolution(
            recipientList, topic.rules().channel(), topic.topicCounters()));
  }

  private void drop(AgentCounter reason, TopicCounters topicCounters) {
    counters.add(reason);
    topicCounters.dropped(1);
  }
}
