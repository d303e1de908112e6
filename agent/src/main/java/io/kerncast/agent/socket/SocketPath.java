package io.kerncast.agent.socket;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.kerncast.agent.metrics.Count;
import io.kerncast.agent.metrics.Counts;
import io.kerncast.agent.routing.Audience;
import io.kerncast.agent.routing.RoutingTable;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;

/** Makes the copies that no program could. */
public final class SocketPath {
  private static final byte[] VERB = "PUBLISH ".getBytes(US_ASCII);

  private final Listeners listeners;
  private final RoutingTable routing;
  private final Counts counts;
  private final SplittableRandom random = new SplittableRandom();

  public SocketPath(Listeners listeners, RoutingTable routing, Counts counts) {
    this.listeners = listeners;
    this.routing = routing;
    this.counts = counts;
  }

  /** Serves a publish that no program has touched. */
  void publish(String topic, boolean relayed, ByteBuffer datagram) {
    Audience audience = routing.audience(topic, relayed);
    counts.add(Count.UNREACHABLE, audience.unreachable());
    if (audience.size() > 0) {
      counts.add(Count.SOCKET_PUBLISHES);
    } else if (audience.unreachable() == 0) {
      counts.add(Count.NO_SUBSCRIBERS);
    }
    deliver(audience, datagram);
  }

  /** Finishes a publish that TC has begun. */
  void finish(ByteBuffer datagram) {
    routing
        .receipts()
        .redeem(datagram)
        .ifPresentOrElse(
            rest -> deliver(rest, datagram.put(0, VERB)), () -> counts.add(Count.STALE_RECEIPT));
  }

  private void deliver(Audience audience, ByteBuffer datagram) {
    audience
        .targets()
        .forEach(
            (outlet, targets) -> {
              // A full queue drops the last copies, which must not always be the same ones.
              int sent = listeners.send(outlet, datagram, targets, random.nextInt(targets.size()));
              counts.add(Count.SOCKET_COPIES, sent);
              counts.add(Count.SOCKET_TRANSMIT, targets.size() - sent);
            });
  }
}
