package io.kerncast.agent.queue;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.routing.RecipientList;
import io.kerncast.agent.routing.RecipientList.SocketKey;
import io.kerncast.agent.routing.TopicCounters;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;

/** One batch on its way to its recipients. Each device takes its share at its own pace. */
final class Delivery implements Transmitter.Outcome {
  private final Map<SocketKey, Deque<Transmission>> owed = new HashMap<>();
  private final Map<SocketKey, Long> marks = new HashMap<>();
  private final AgentCounters counters;
  private final AgentCounter copies;
  private final TopicCounters topicCounters;

  /** {@code copies} is the counter of the path that it is sent for. */
  Delivery(Batch batch, RecipientList recipientList, AgentCounters counters, AgentCounter copies, TopicCounters topicCounters) {
    this.counters = counters;
    this.copies = copies;
    this.topicCounters = topicCounters;
    recipientList.distribute(
        batch.count(),
        batch::isFor,
        (sendKey, targets, first, end) ->
            owed.computeIfAbsent(sendKey.socketKey(), _ -> new ArrayDeque<>(2))
                .add(
                    new Transmission(
                        batch,
                        batch.prefixFor(sendKey.framing(), sendKey.role()),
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
    counters.add(copies, count);
    topicCounters.copied(count);
  }

  @Override
  public void dropped(int count) {
    counters.add(AgentCounter.SOCKET_TRANSMIT, count);
    topicCounters.dropped(count);
  }
}
