package io.kerncast.client.lease;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;
import net.jqwik.api.constraints.IntRange;

/** Tests leases against a model of a broker, which refuses the filters that start with "no". */
class LeasesTest {
  private static final long MILLI = 1_000_000;
  private static final long SECOND = 1000 * MILLI;

  private record DelayedReply(long nanos, Reply reply) {}

  private final ArrayDeque<Request> requests = new ArrayDeque<>();
  private final ArrayDeque<DelayedReply> acknowledgements = new ArrayDeque<>();
  private final Map<String, Long> leaseEnds = new HashMap<>();
  private final List<Leases.Outcome> outcomes = new ArrayList<>();
  private Leases leases = new Leases(false, requests::add);
  private SplittableRandom random = new SplittableRandom(1);
  private String refused = "no";
  private String cookie = "first";
  private long acknowledgementNanos;
  private long stepNanos = 5 * MILLI;
  private long stalledUntil;
  private double loss;
  private long now;
  private int served;

  private void run(long nanos) {
    for (long end = now + nanos; now < end; now += stepNanos) {
      var _ = leases.tick(now);
      while (now >= stalledUntil && !requests.isEmpty()) {
        serve(requests.remove());
      }
      while (!acknowledgements.isEmpty() && acknowledgements.element().nanos() <= now) {
        reply(acknowledgements.remove().reply());
      }
    }
  }

  /** Errors leave at once, and so overtake the acknowledgements of earlier requests. */
  private void serve(Request request) {
    if (random.nextDouble() < loss) {
      return;
    }
    served++;
    if (request instanceof Request.Subscribe(String filter, int seconds, String sentCookie, _, _)) {
      if (!sentCookie.equals(cookie)) {
        reply(new Reply.Cookie(cookie));
      } else if (filter.startsWith(refused)) {
        reply(new Reply.Failure("refused", filter));
      } else {
        assertThat(leaseEnds.getOrDefault(filter, now)).isGreaterThanOrEqualTo(now);
        leaseEnds.put(filter, now + seconds * SECOND);
        acknowledgements.add(
            new DelayedReply(now + acknowledgementNanos, new Reply.Subscribed(filter)));
      }
    } else if (request instanceof Request.Unsubscribe(String filter)) {
      leaseEnds.remove(filter);
      acknowledgements.add(new DelayedReply(now, new Reply.Unsubscribed(filter)));
    }
  }

  private void reply(Reply reply) {
    if (random.nextDouble() >= loss) {
      leases.onReply(reply, now).ifPresent(outcomes::add);
    }
  }

  private void addMany(int count) {
    for (int i = 0; i < count; i++) {
      leases.add("t/" + i);
    }
  }

  @Property(tries = 200, seed = "1", shrinking = ShrinkingMode.OFF)
  void theBrokerEndsUpWithWhatIsWantedAndEachErrorFindsItsFilter(
      @ForAll long seed, @ForAll @IntRange(max = 10) int lossPercent) {
    List.of(requests, acknowledgements, outcomes, leaseEnds.keySet()).forEach(each -> each.clear());
    leases = new Leases(false, requests::add);
    random = new SplittableRandom(seed);
    stepNanos = 5 * MILLI;
    loss = lossPercent / 100.0;
    acknowledgementNanos = random.nextBoolean() ? 0 : random.nextLong(500 * MILLI);
    Set<String> wanted = new HashSet<>();
    for (int i = 0; i < 150; i++) {
      String filter = (random.nextInt(5) == 0 ? "no/" : "yes/") + random.nextInt(30);
      if (wanted.add(filter)) {
        leases.add(filter);
      } else {
        wanted.remove(filter);
        leases.remove(filter);
      }
      switch (random.nextInt(40)) {
        case 0 -> cookie = "c" + i;
        case 1 -> stalledUntil = now + random.nextLong(2 * SECOND);
        case 2, 3, 4, 5, 6, 7 -> run(random.nextLong(700 * MILLI));
        default -> {}
      }
    }
    run(5 * SECOND);
    loss = 0;
    run(60 * SECOND);
    Set<String> reported = new HashSet<>();
    for (Leases.Outcome outcome : outcomes) {
      switch (outcome) {
        case Leases.Granted(String filter) -> reported.add(filter);
        case Leases.Refused(String filter, Reply.Failure failure, _) -> {
          assertThat(failure.cause()).isEqualTo(filter);
          reported.add(filter);
        }
      }
    }
    assertThat(reported).containsAll(wanted);
    wanted.removeIf(filter -> filter.startsWith("no"));
    assertThat(leaseEnds.keySet()).containsAll(wanted);
    if (lossPercent > 0) {
      // An UNSUBSCRIBE may be lost while an older one is acknowledged; the lease then ends it.
      stepNanos = 100 * MILLI;
      run(Leases.LEASE_SECONDS * SECOND);
      leaseEnds.values().removeIf(end -> end < now);
    }
    assertThat(leaseEnds.keySet()).isEqualTo(wanted);
  }

  @Example
  void thousandsAreRequestedInStepsAndRenewedEvenly() {
    addMany(12_000);
    var _ = leases.tick(now);
    assertThat(requests).hasSize(Leases.MAX_IN_FLIGHT);
    run(2 * SECOND);
    assertThat(outcomes).hasSize(12_000);
    for (int second = 0; second < 2 * Leases.LEASE_SECONDS; second++) {
      served = 0;
      run(SECOND);
      assertThat(served).isBetween(90, 130);
    }
    assertThat(leaseEnds.values()).allMatch(end -> end > now);
  }

  @Example
  void noLeaseLapsesWhileASlowHandlerKeepsTheThread() {
    addMany(12_000);
    run(2 * SECOND);
    stepNanos = 500 * MILLI;
    run(2 * Leases.LEASE_SECONDS * SECOND);
    assertThat(leaseEnds.values()).allMatch(end -> end > now);
  }

  @Example
  void allAreRestoredAtOnceAfterTheBrokerWasSilent() {
    addMany(5000);
    run(2 * SECOND);
    loss = 1;
    run(3 * SECOND);
    leaseEnds.clear();
    loss = 0;
    cookie = "after the reboot";
    run(2 * SECOND);
    assertThat(leaseEnds).hasSize(5000);
    assertThat(outcomes).as("each is granted only once").hasSize(5000);
  }

  @Example
  void aRefusedRenewalIsReportedAndTriedAgain() {
    leases.add("t");
    run(SECOND);
    refused = "t";
    leaseEnds.clear();
    run(5 * SECOND);
    assertThat(outcomes.getLast())
        .isEqualTo(new Leases.Refused("t", new Reply.Failure("refused", "t"), true));
    refused = "no";
    run(5 * SECOND);
    assertThat(leaseEnds).containsKey("t");
  }
}
