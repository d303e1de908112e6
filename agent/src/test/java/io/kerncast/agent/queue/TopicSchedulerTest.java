package io.kerncast.agent.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.queue.RecipientLookup.Resolution;
import io.kerncast.agent.routing.RecipientList;
import io.kerncast.agent.routing.TopicCounters;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.OverflowMaps;
import io.kerncast.bpf.datapath.QueuedPublish.Position;
import io.kerncast.client.wire.Verb;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** Tests the order and the accounting of the topics' queues, with no subscriber to send to. */
class TopicSchedulerTest implements RecipientLookup, BacklogTracker.Kernel {
  private final AgentCounters counters = new AgentCounters();
  private final TopicCounters topicCounters = new TopicCounters();
  private final List<String> released = new ArrayList<>();
  private final Set<String> blockedTopics = new HashSet<>();
  private final Map<Integer, Integer> enqueued = new HashMap<>();
  private final TopicScheduler scheduler =
      new TopicScheduler(
          new TopicQueue.Context(
              this,
              new BacklogTracker(this),
              new TransmitterPool((_, _) -> Optional.empty()),
              (_, _) -> false,
              counters));

  @Override
  public CompletableFuture<Optional<Resolution>> resolve(String topic, boolean relayed) {
    return CompletableFuture.completedFuture(
        Optional.of(new Resolution(RecipientList.EMPTY, 0, topicCounters))
            .filter(_ -> !topic.equals("gone")));
  }

  @Override
  public Optional<RecipientList> redeem(long handoffToken) {
    return Optional.empty();
  }

  @Override
  public boolean hookCopiesHaveLeft(Position position, long nowNanos) {
    return blockedTopics.stream().noneMatch(topic -> topic.hashCode() == position.cpu());
  }

  @Override
  public void markSent(int backlog, int bytes) {
    released.add(backlog + ":" + bytes);
  }

  /** A position's CPU stands for its topic. */
  private Position count(int backlog, int bytes, String topic) {
    return new Position(backlog, enqueued.merge(backlog, bytes, Integer::sum), topic.hashCode(), 0);
  }

  private void add(String topic, int backlog, int publishes, int footprint, long ageNanos) {
    for (int i = 1; i <= publishes; i++) {
      scheduler.add(
          topic,
          new PendingPublish(
              new TopicDatagrams(Verb.PUBLISH, Framing.RAW, 0, new byte[10], 0, 10, Origin.UNKNOWN),
              PendingPublish.Overflowed.DIRECT,
              System.nanoTime() - ageNanos,
              footprint,
              count(backlog, footprint, topic)));
    }
  }

  private void runUntilBlocked() {
    while (scheduler.runRound(Long.MAX_VALUE)) {
      assertThat(scheduler.heldBytes()).isNotNegative();
    }
  }

  @Test
  void topicsAreServedRoundRobinOneBatchAtATime() {
    add("flood", 1, 150, 100, 0);
    add("quiet", 2, 1, 100, 0);
    runUntilBlocked();
    assertThat(released).containsExactly("1:6400", "2:100", "1:12800", "1:15000");
    assertThat(scheduler.isIdle()).isTrue();
    assertThat(scheduler.heldBytes() + scheduler.heldPublishes()).isZero();
    assertThat(counters.get(AgentCounter.NO_SUBSCRIBERS)).isEqualTo(151);
  }

  @Test
  void aTopicWaitsForTheHooksCopiesAndHoldsUpNoOther() {
    blockedTopics.add("early");
    add("early", 1, 1, 100, 0);
    add("late", 2, 1, 100, 0);
    runUntilBlocked();
    assertThat(released).containsExactly("2:100");
    blockedTopics.clear();
    runUntilBlocked();
    assertThat(released).containsExactly("2:100", "1:100");
  }

  @Test
  void aSharedBacklogIsEmptyOnlyWhenAllItsTopicsHaveCaughtUp() {
    blockedTopics.add("slow");
    add("slow", 1, 3, 100, 0);
    add("quick", 1, 1, 100, 0);
    runUntilBlocked();
    assertThat(released).containsExactly("1:100");
    blockedTopics.clear();
    runUntilBlocked();
    assertThat(released).containsExactly("1:100", "1:400");
  }

  @Test
  void aHoldLastsUntilItsTopicIsIdle() {
    scheduler.hold("idle", count(2, OverflowMaps.HOLD_BYTES, "idle"));
    assertThat(released).containsExactly("2:8");
    TopicDatagrams datagram =
        new TopicDatagrams(Verb.PUBLISH, Framing.RAW, 0, new byte[10], 0, 10, Origin.UNKNOWN);
    scheduler.add(
        "t",
        new PendingPublish(
            datagram, PendingPublish.FromSocket.DIRECT, System.nanoTime(), 74, null));
    scheduler.hold("t", count(1, OverflowMaps.HOLD_BYTES, "t"));
    scheduler.hold("t", count(1, OverflowMaps.HOLD_BYTES, "t"));
    assertThat(released).containsExactly("2:8", "1:8");
    runUntilBlocked();
    assertThat(released).containsExactly("2:8", "1:8", "1:16");
  }

  @Test
  void expiredPublishesAndThoseForUnknownTopicsAreDroppedAndCounted() {
    add("t", 1, 3, 100, TopicQueue.TIMEOUT.toNanos() + 1);
    add("t", 1, 2, 100, 0);
    add("gone", 2, 4, 100, 0);
    runUntilBlocked();
    assertThat(counters.get(AgentCounter.QUEUE_TIMEOUT)).isEqualTo(3);
    assertThat(counters.get(AgentCounter.NO_SUBSCRIBERS)).isEqualTo(2);
    assertThat(counters.get(AgentCounter.UNKNOWN_TOPIC)).isEqualTo(4);
    assertThat(topicCounters.read().drops()).isEqualTo(5);
  }

  @Test
  void aTopicMayHoldAsMuchAsIsFree() {
    add("flood", 1, 1, OverflowMaps.QUEUE_BYTES / 2 - 100, 0);
    assertThat(scheduler.hasShare("flood", 100)).isTrue();
    assertThat(scheduler.hasShare("flood", 101)).isFalse();
    assertThat(scheduler.hasShare("other", OverflowMaps.QUEUE_BYTES / 4)).isTrue();
  }
}
