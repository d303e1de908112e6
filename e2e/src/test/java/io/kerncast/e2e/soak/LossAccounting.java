package io.kerncast.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.soak.SteadySubscriber.AllowedLoss;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Counters;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/**
 * Explains each message that a steady subscriber lacks.
 *
 * <p>It is not enough that the drop counters exceed the loss, since a flood's drops would hide any
 * loss. So the test counts every datagram that it sends to the agent's socket, and those that
 * vanish must equal the drops exactly. The count starts anew with each agent, as its counters do.
 * Loss while no agent runs or a link is down cannot be counted. It is allowed only in the ticks of
 * those outages, and is reported separately.
 */
final class LossAccounting {
  private static final String DROPS = "kerncast_drops_total";
  private static final List<String> TRANSMIT_DROPS =
      List.of("xdp_transmit", "tc_transmit", "socket_transmit", "unreachable");

  private record Totals(long unanswered, long dropped) {}

  private final List<SteadySubscriber> subscribers;
  private final TrafficLoop traffic;
  private final RequestFlood flood;
  private final BitSet served = new BitSet();
  private final BitSet linkDown = new BitSet();
  private final Map<String, Long> flapDrops = new TreeMap<>();
  private long flapDeviceDrops;
  private long socketDrops;
  private int firstTick;
  private Totals atStart;

  LossAccounting(List<SteadySubscriber> subscribers, TrafficLoop traffic, RequestFlood flood) {
    this.subscribers = subscribers;
    this.traffic = traffic;
    this.flood = flood;
  }

  /** Starts counting for a new agent, and leaves the traffic paused. */
  void start(Agent agent) {
    traffic.pause();
    firstTick = traffic.ticks();
    atStart = totals(agent);
  }

  /** Checks that the agent has counted every loss, and leaves the traffic paused. */
  void finish(Agent agent) {
    traffic.pause();
    BitSet agentTicks = range(firstTick, traffic.ticks());
    try {
      // The agent reads its socket's drops about once a second.
      traffic.await("the drops to equal the loss", () -> uncounted(agent, agentTicks) == 0);
    } catch (AssertionError e) {
      throw new AssertionError(
          "%d datagrams vanished uncounted; subscribers lack %d, and the drops are %s"
              .formatted(
                  uncounted(agent, agentTicks),
                  lost(AllowedLoss.SOCKET_PATH, agentTicks),
                  Counters.of(agent).byLabel(DROPS)),
          e);
    }
    served.or(agentTicks);
    socketDrops += totals(agent).dropped - atStart.dropped;
    assertThat(Counters.of(agent).byLabel(DROPS)).doesNotContainKey("request_refused");
  }

  private long uncounted(Agent agent, BitSet agentTicks) {
    Totals now = totals(agent);
    return lost(AllowedLoss.SOCKET_PATH, agentTicks)
        + (now.unanswered - atStart.unanswered)
        - (now.dropped - atStart.dropped);
  }

  private Totals totals(Agent agent) {
    Map<String, Long> drops = Counters.of(agent).byLabel(DROPS);
    return new Totals(
        traffic.unanswered() + flood.sent() - flood.answers() - drops.getOrDefault("malformed", 0L),
        Stream.of("socket_receive", "stale_receipt", "queue_full", "queue_restart")
            .mapToLong(reason -> drops.getOrDefault(reason, 0L))
            .sum());
  }

  void recordFlap(int from, int to, Counters meanwhile, String device) {
    linkDown.set(from, to);
    Map<String, Long> drops = meanwhile.byLabel(DROPS);
    TRANSMIT_DROPS.forEach(
        reason -> flapDrops.merge(reason, drops.getOrDefault(reason, 0L), Long::sum));
    flapDeviceDrops +=
        meanwhile.byLabel("kerncast_interface_transmit_drops_total").getOrDefault(device, 0L);
  }

  /** A subscriber of XDP or TC may lack only what was sent while its own link was down. */
  void assertNothingElseIsLost() {
    for (SteadySubscriber subscriber : subscribers) {
      BitSet expected = range(0, traffic.ticks());
      switch (subscriber.allowedLoss) {
        case NONE -> {}
        case LINK_FLAPS -> expected.andNot(linkDown);
        case SOCKET_PATH -> expected.clear();
      }
      assertThat(subscriber.missing(expected).stream().limit(50))
          .as("the ticks missing of %s", subscriber)
          .isEmpty();
    }
  }

  void assertEachLossWasProvoked() {
    assertThat(lost(AllowedLoss.SOCKET_PATH, served)).as("lost to a full socket").isPositive();
    assertThat(lost(AllowedLoss.LINK_FLAPS, linkDown)).as("lost to a flap").isPositive();
    assertThat(flapDeviceDrops + flapDrops.values().stream().mapToLong(n -> n).sum())
        .as("counted during flaps")
        .isPositive();
  }

  String summary() {
    BitSet all = range(0, traffic.ticks());
    StringBuilder text = new StringBuilder();
    for (SteadySubscriber each : subscribers) {
      text.append(
          "  %-42s got %d of %d, %d out of order, none twice%n"
              .formatted(each, each.count(), traffic.ticks(), each.reordered()));
    }
    long counted = lost(AllowedLoss.SOCKET_PATH, served);
    return text
        + """
        Lost by the kernel paths on steady links: %d
        Lost at a running agent's full socket, and counted: %d, among %d drops there
        Lost by the socket path between one agent and the next, and NOT counted: %d
        Lost behind a link that was down: %d; the broker counted %s, and the device %d
        """
            .formatted(
                lost(AllowedLoss.NONE, all),
                counted,
                socketDrops,
                lost(AllowedLoss.SOCKET_PATH, all) - counted,
                lost(AllowedLoss.LINK_FLAPS, all),
                flapDrops,
                flapDeviceDrops);
  }

  private long lost(AllowedLoss allowedLoss, BitSet ticks) {
    return subscribers.stream()
        .filter(each -> each.allowedLoss == allowedLoss)
        .mapToLong(each -> each.missing(ticks).cardinality())
        .sum();
  }

  private static BitSet range(int from, int to) {
    BitSet ticks = new BitSet();
    ticks.set(from, to);
    return ticks;
  }
}
