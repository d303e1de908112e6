package io.kerncast.agent.socket;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.queue.OverflowQueue;
import io.kerncast.agent.queue.RecipientLookup;
import io.kerncast.agent.queue.TopicDatagrams;
import io.kerncast.agent.routing.RecipientList;
import io.kerncast.agent.routing.RoutedTopic;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.routing.TopicCounters;
import io.kerncast.agent.time.NanoClock;
import java.net.InetAddress;

/** Applies a topic's rules to a publish that no program has served, and queues it for sending. */
public record SocketPath(
    RoutingTable routing, OverflowQueue queue, AgentCounters counters, NanoClock clock) {
  /** A relayed publish has passed the rules already. */
  public void publish(String name, TopicDatagrams datagram, InetAddress source, boolean relayed) {
    RoutedTopic topic = routing.lookUp(name);
    TopicCounters topicCounters = topic.topicCounters();
    topic.onSocketPublish();
    if (!relayed && !topic.rules().allowsPublisher(source)) {
      drop(AgentCounter.PUBLISHER_REFUSED, topicCounters);
      return;
    }
    RecipientList recipientList = routing.recipientList(topic, relayed);
    if (!relayed && !recipientList.isEmpty() && !topic.charge(clock.nanoTime())) {
      drop(AgentCounter.RATE_LIMITED, topicCounters);
      return;
    }
    queue.offer(
        topic.name(),
        datagram,
        relayed,
        new RecipientLookup.Resolution(recipientList, topic.rules().channel(), topicCounters));
  }

  private void drop(AgentCounter reason, TopicCounters topicCounters) {
    counters.add(reason);
    topicCounters.dropped(1);
  }
}
