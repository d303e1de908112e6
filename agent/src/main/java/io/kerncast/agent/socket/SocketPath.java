package io.kerncast.agent.socket;

import io.kerncast.agent.metrics.Count;
import io.kerncast.agent.metrics.Counts;
import io.kerncast.agent.queue.Datagrams;
import io.kerncast.agent.queue.OverflowQueue;
import io.kerncast.agent.queue.Router;
import io.kerncast.agent.routing.Audience;
import io.kerncast.agent.routing.RoutedTopic;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.routing.Tally;
import java.net.InetAddress;

/** Applies a topic's rules to a publish that no program has served, and queues it for sending. */
public record SocketPath(RoutingTable routing, OverflowQueue queue, Counts counts) {
  /** A relayed publish has passed the rules already. */
  void publish(String name, Datagrams datagram, InetAddress source, boolean relayed) {
    RoutedTopic topic = routing.lookUp(name);
    Tally tally = topic.tally();
    tally.published();
    if (!relayed && !topic.rules().allowsPublisher(source)) {
      drop(Count.PUBLISHER_REFUSED, tally);
      return;
    }
    Audience audience = routing.audience(topic, relayed);
    if (!relayed && !audience.isEmpty() && !topic.charge(System.nanoTime())) {
      drop(Count.RATE_LIMITED, tally);
      return;
    }
    queue.offer(
        topic.name(),
        datagram,
        relayed,
        new Router.Resolution(audience, topic.rules().channel(), tally));
  }

  private void drop(Count reason, Tally tally) {
    counts.add(reason);
    tally.dropped(1);
  }
}
