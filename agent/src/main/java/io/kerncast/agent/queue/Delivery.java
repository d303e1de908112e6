package io.kerncast.agent.queue;

import io.kerncast.agent.metrics.Count;
import io.kerncast.agent.metrics.Counts;
import io.kerncast.agent.routing.Audience;
import io.kerncast.agent.routing.Audience.Outlet;
import io.kerncast.agent.routing.Tally;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;

/** One batch on its way to its recipients. Each device takes its share at its own pace. */
final class Delivery implements Transmitter.Outcome {
  private final Map<Outlet, Deque<Transmission>> owed = new HashMap<>();
  private final Map<Outlet, Long> marks = new HashMap<>();
  private final Counts counts;
  private final Count copies;
  private final Tally tally;

  /** {@code copies} is the counter of the path that it is sent for. */
  Delivery(Batch batch, Audience audience, Counts counts, Count copies, Tally tally) {
    this.counts = counts;
    this.copies = copies;
    this.tally = tally;
    audience.takeTurns(
        batch.count(),
        batch::isFor,
        (style, targets, first, end) ->
            owed.computeIfAbsent(style.outlet(), _ -> new ArrayDeque<>(2))
                .add(
                    new Transmission(
                        batch,
                        batch.prefixFor(style.form(), style.role()),
                        targets,
                        first,
                        end,
                        true)));
  }

  boolean isSent() {
    return owed.isEmpty();
  }

  /** Gives each device a turn. False if all of them have to wait. */
  boolean send(Transmitters transmitters) {
    boolean progress = false;
    for (var each : owed.entrySet()) {
      Transmitter transmitter = transmitters.of(each.getKey()).orElse(null);
      if (transmitter == null) {
        each.getValue().forEach(job -> dropped(job.copiesLeft()));
        each.getValue().clear();
        progress = true;
      } else if (transmitter.send(each.getValue(), this)) {
        marks.put(each.getKey(), transmitter.mark());
        progress = true;
      }
    }
    owed.values().removeIf(Deque::isEmpty);
    return progress;
  }

  /** Whether all that was sent has left the node, so that a hook's copy cannot overtake it. */
  boolean hasLeft(Transmitters transmitters, long nowNanos) {
    marks
        .entrySet()
        .removeIf(
            mark ->
                transmitters
                    .of(mark.getKey())
                    .map(transmitter -> transmitter.hasDrained(mark.getValue(), nowNanos))
                    .orElse(true));
    return marks.isEmpty();
  }

  @Override
  public void sent(int count) {
    counts.add(copies, count);
    tally.copied(count);
  }

  @Override
  public void dropped(int count) {
    counts.add(Count.SOCKET_TRANSMIT, count);
    tally.dropped(count);
  }
}
