package io.kerncast.agent.socket;

import io.kerncast.agent.catalog.Catalog;
import io.kerncast.agent.metrics.Count;
import io.kerncast.agent.metrics.Counts;
import io.kerncast.agent.routing.Audience;
import io.kerncast.agent.routing.Receipts;
import io.kerncast.agent.routing.RoutedTopic;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;

/** Makes the copies that no program could, by the same rules. */
public final class SocketPath {
  private final Listeners listeners;
  private final RoutingTable routing;
  private final Catalog catalog;
  private final Counts counts;
  private final SplittableRandom random = new SplittableRandom();

  public SocketPath(Listeners listeners, RoutingTable routing, Catalog catalog, Counts counts) {
    this.listeners = listeners;
    this.routing = routing;
    this.catalog = catalog;
    this.counts = counts;
  }

  /** Serves a publish that no program has touched. A relayed one has passed the rules already. */
  void publish(Publication publication, InetAddress source, boolean relayed) {
    RoutedTopic topic = routing.lookUp(publication.topic());
    if (!relayed && !topic.rules().allowsPublisher(source)) {
      counts.add(Count.PUBLISHER_REFUSED);
      return;
    }
    Audience audience = routing.audience(topic, relayed);
    if (audience.isEmpty()) {
      counts.add(Count.UNREACHABLE, audience.unreachable());
      counts.add(Count.NO_SUBSCRIBERS, audience.unreachable() == 0 ? 1 : 0);
    } else if (relayed || topic.charge(System.nanoTime())) {
      counts.add(Count.UNREACHABLE, audience.unreachable());
      counts.add(Count.SOCKET_PUBLISHES);
      deliver(audience, publication);
    } else {
      counts.add(Count.RATE_LIMITED);
    }
  }

  /** Finishes a publish that TC has begun. */
  void finish(ByteBuffer datagram) {
    Audience rest = routing.receipts().redeem(datagram).orElse(null);
    if (rest == null) {
      counts.add(Count.STALE_RECEIPT);
      return;
    }
    Receipts.restoreVerb(datagram);
    try {
      Request.Publish request = (Request.Publish) Request.decode(datagram);
      deliver(rest, Publication.framed(request, request.topic(), datagram));
    } catch (RequestException e) {
      counts.add(Count.MALFORMED);
    }
  }

  private void deliver(Audience audience, Publication publication) {
    int channel = catalog.rulesOf(publication.topic()).channel();
    audience.takeTurn(
        publication::isFor,
        (style, targets) -> {
          ByteBuffer copy = publication.copyFor(style.form(), style.role(), channel);
          // A full queue drops the last copies, which must not always be the same ones.
          int sent = listeners.send(style.outlet(), copy, targets, random.nextInt(targets.size()));
          counts.add(Count.SOCKET_COPIES, sent);
          counts.add(Count.SOCKET_TRANSMIT, targets.size() - sent);
        });
  }
}
