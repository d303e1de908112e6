package io.kerncast.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.soak.Receiver.Exposure;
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
 * <p>A flood's drops would cover up any loss, if it only had to be smaller than the counters. So
 * all that is sent to an agent's socket is counted, and what vanishes must equal its drops. The
 * books are opened for each agent, whose own counters start at zero. What cannot be counted, with
 * no agent or no link, is confined to the ticks of those outages and reported apart.
 */
final class Accounts {
  private static final String DROPS = "kerncast_drops_total";
  private static final List<String> ON_THE_WAY_OUT =
      List.of("xdp_transmit", "tc_transmit", "socket_transmit", "unreachable");

  private record Totals(long unanswered, long dropped) {}

  private final List<Receiver> receivers;
  private final Traffic traffic;
  private final Flood flood;
  private final BitSet served = new BitSet();
  private final BitSet linkDown = new BitSet();
  private final Map<String, Long> flapDrops = new TreeMap<>();
  private long flapDeviceDrops;
  private long socketDrops;
  private int firstTick;
  private Totals opening;

  Accounts(List<Receiver> receivers, Traffic traffic, Flood flood) {
    this.receivers = receivers;
    this.traffic = traffic;
    this.flood = flood;
  }

  /** Leaves the traffic paused. */
  void open(Agent agent) {
    traffic.pause();
    firstTick = traffic.ticks();
    opening = totals(agent);
  }

  /** Leaves the traffic paused. */
  void close(Agent agent) {
    traffic.pause();
    BitSet life = range(firstTick, traffic.ticks());
    try {
      // The agent reads its socket's drops about once a second.
      traffic.await("the books to balance", () -> uncounted(agent, life) == 0);
    } catch (AssertionError e) {
      throw new AssertionError(
          "%d datagrams vanished uncounted; subscribers lack %d, and the drops are %s"
              .formatted(
                  uncounted(agent, life),
                  lost(Exposure.AGENT, life),
                  Counters.of(agent).byLabel(DROPS)),
          e);
    }
    served.or(life);
    socketDrops += totals(agent).dropped - opening.dropped;
    assertThat(Counters.of(agent).byLabel(DROPS)).doesNotContainKey("request_refused");
  }

  private long uncounted(Agent agent, BitSet life) {
    Totals now = totals(agent);
    return lost(Exposure.AGENT, life)
        + (now.unanswered - opening.unanswered)
        - (now.dropped - opening.dropped);
  }

  private Totals totals(Agent agent) {
    Map<String, Long> drops = Counters.of(agent).byLabel(DROPS);
    return new Totals(
        traffic.unanswered() + flood.sent() - flood.answers() - drops.getOrDefault("malformed", 0L),
        Stream.of("socket_receive", "stale_receipt", "queue_full", "queue_restart")
            .mapToLong(reason -> drops.getOrDefault(reason, 0L))
            .sum());
  }

  void flapped(int from, int to, Counters meanwhile, String device) {
    linkDown.set(from, to);
    Map<String, Long> drops = meanwhile.byLabel(DROPS);
    ON_THE_WAY_OUT.forEach(
        reason -> flapDrops.merge(reason, drops.getOrDefault(reason, 0L), Long::sum));
    flapDeviceDrops +=
        meanwhile.byLabel("kerncast_interface_transmit_drops_total").getOrDefault(device, 0L);
  }

  /** The kernel's subscribers have no excuse, and those behind the flaps only the flaps. */
  void assertNothingElseIsLost() {
    for (Receiver receiver : receivers) {
      BitSet owed = range(0, traffic.ticks());
      switch (receiver.exposure) {
        case NOTHING -> {}
        case FLAPS -> owed.andNot(linkDown);
        case AGENT -> owed.clear();
      }
      assertThat(receiver.missing(owed).stream().limit(50))
          .as("the ticks missing of %s", receiver)
          .isEmpty();
    }
  }

  void assertEachLossWasProvoked() {
    assertThat(lost(Exposure.AGENT, served)).as("lost to a full socket").isPositive();
    assertThat(lost(Exposure.FLAPS, linkDown)).as("lost to a flap").isPositive();
    assertThat(flapDeviceDrops + flapDrops.values().stream().mapToLong(n -> n).sum())
        .as("counted during flaps")
        .isPositive();
  }

  String figures() {
    BitSet all = range(0, traffic.ticks());
    StringBuilder text = new StringBuilder();
    for (Receiver each : receivers) {
      text.append(
          "  %-42s got %d of %d, %d out of order, none twice%n"
              .formatted(each, each.count(), traffic.ticks(), each.late()));
    }
    long counted = lost(Exposure.AGENT, served);
    return text
        + """
        Lost by the kernel paths on steady links: %d
        Lost at a running agent's full socket, and counted: %d, among %d drops there
        Lost by the socket path between one agent and the next, and NOT counted: %d
        Lost behind a link that was down: %d; the broker counted %s, and the device %d
        """
            .formatted(
                lost(Exposure.NOTHING, all),
                counted,
                socketDrops,
                lost(Exposure.AGENT, all) - counted,
                lost(Exposure.FLAPS, all),
                flapDrops,
                flapDeviceDrops);
  }

  private long lost(Exposure exposure, BitSet ticks) {
    return receivers.stream()
        .filter(each -> each.exposure == exposure)
        .mapToLong(each -> each.missing(ticks).cardinality())
        .sum();
  }

  private static BitSet range(int from, int to) {
    BitSet ticks = new BitSet();
    ticks.set(from, to);
    return ticks;
  }
}
