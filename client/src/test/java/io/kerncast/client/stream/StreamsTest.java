package io.kerncast.client.stream;

import static io.kerncast.client.stream.Simulation.MILLI;
import static io.kerncast.client.stream.Simulation.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.stream.Simulation.Sent;
import io.kerncast.client.stream.Simulation.Subscriber;
import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class StreamsTest {
  private Simulation network = new Simulation(1, true);

  private void publishAndRun(int messages, long nanos) {
    for (int i = 0; i < messages; i++) {
      network.publish(1000);
    }
    network.run(nanos);
  }

  private void loseOne(Subscriber subscriber) {
    subscriber.loss = 1;
    publishAndRun(1, MILLI);
    subscriber.loss = 0;
  }

  private StreamEnvelope forgedFragment(int stream, long sequence, int total) {
    return Simulation.envelope(
        to ->
            StreamEnvelope.putStart(
                    to, StreamEnvelope.FRAGMENT, StreamEnvelope.REPAIRABLE, 666, stream)
                .putLong(sequence)
                .putLong(0)
                .putInt((int) sequence)
                .putLong(0)
                .putInt(0)
                .putInt(total)
                .putInt(0)
                .put((byte) 1));
  }

  @Test
  void anIdleStreamSendsAtOnceAndABusyOneFillsItsDatagrams() {
    network.publish(10);
    network.run(0);
    assertThat(network.sent).hasSize(1);
    for (int i = 0; i < 1000; i++) {
      network.publish(62);
    }
    network.run(10 * MILLI);
    assertThat(network.sent).hasSize(1 + 1000 / 20);
  }

  @Test
  void aLargeMessageIsPacedAndHoldsUpNoOtherTopic() {
    network.publish(4 << 20);
    network.run(10 * MILLI);
    assertThat(network.sent.size()).isBetween(250, 301);
    assertThat(network.sent).filteredOn(each -> each.nanos() == 100 * SECOND).hasSize(50);
    network.sent.clear();
    assertThat(network.sender.offer(network.group, "u", ByteBuffer.allocate(1), network.now))
        .isTrue();
    network.run(MILLI / 10);
    assertThat(network.sent).anyMatch(each -> each.envelope().stream() == 1);
  }

  @Test
  void fragmentsOfAChannelLeaveRoomForTheLongestName() {
    assertThat(network.sender.offer(network.group, "@1", ByteBuffer.allocate(9001), network.now))
        .isTrue();
    network.run(MILLI);
    assertThat(network.sent.getFirst().bytes() - "@1".length() + 128 + 48).isEqualTo(1400);
  }

  @Test
  void anIdleStreamEndsAfterAFewHeartbeatsAndCanStartAgain() {
    Subscriber subscriber = network.subscribe();
    publishAndRun(1, 100 * SECOND);
    assertThat(network.sent).hasSizeLessThan(15);
    assertThat(network.sender.isFinished()).isTrue();
    assertThat(network.sender.dueNanos()).isEqualTo(Long.MAX_VALUE);
    assertThat(subscriber.receiver.dueNanos()).isEqualTo(Long.MAX_VALUE);
    loseOne(subscriber);
    network.run(SECOND);
    assertThat(subscriber.events).isEqualTo(network.published);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void joiningARunningStreamIsNoGapAndAsksNothing(boolean repairable) {
    network = new Simulation(1, repairable);
    publishAndRun(10, 500 * MILLI);
    Subscriber late = network.subscribe();
    publishAndRun(5, SECOND);
    assertThat(late.events).isEqualTo(network.published.subList(10, 15));
    assertThat(late.requests).isZero();
  }

  @Test
  void aSequencedSubscriberIsToldThatItsFirstMessagesAreLost() {
    network = new Simulation(1, false);
    Subscriber early = network.subscribe();
    early.loss = 1;
    publishAndRun(10, SECOND);
    Subscriber late = network.subscribe();
    late.loss = 1;
    network.run(SECOND);
    publishAndRun(2, 10 * MILLI);
    early.loss = 0;
    late.loss = 0;
    publishAndRun(1, SECOND);
    assertThat(early.events).containsExactly(12L, network.published.getLast());
    assertThat(late.events).containsExactly(StreamListener.UNKNOWN, network.published.getLast());
  }

  @Test
  void steadyReorderingWithoutLossIsNoGapInASequencedStream() {
    network = new Simulation(1, false);
    network.jitterNanos = 20 * MILLI;
    Subscriber subscriber = network.subscribe();
    publishAndRun(5000, SECOND);
    assertThat(subscriber.events).isEqualTo(network.published);
  }

  @Test
  void closingAQuietStreamWaitsForSubscribersThatLearnOfALossFromItsEnd() {
    Subscriber subscriber = network.subscribe();
    subscriber.loss = 1;
    publishAndRun(1, 10 * SECOND);
    subscriber.loss = 0;
    network.jitterNanos = 500 * MILLI;
    network.close();
    assertThat(subscriber.events).isEqualTo(network.published);
  }

  @Test
  void whatWasPublishedBetweenTwoSubscriptionsIsNeitherDeliveredNorAGap() {
    Subscriber subscriber = network.subscribe();
    publishAndRun(1, SECOND);
    subscriber.since = Long.MAX_VALUE;
    publishAndRun(3, SECOND);
    subscriber.since = network.now;
    network.run(10 * MILLI);
    loseOne(subscriber);
    network.run(SECOND);
    assertThat(subscriber.events)
        .containsExactly(network.published.get(0), network.published.get(4));
  }

  @Test
  void aDeadPublishersLossesAreReportedAndItsSuccessorIsFollowed() {
    Subscriber subscriber = network.subscribe();
    loseOne(subscriber);
    publishAndRun(1, MILLI);
    network.startPublisher(2, true);
    loseOne(subscriber);
    network.run(20 * SECOND);
    List<ByteBuffer> all = network.published;
    assertThat(subscriber.events).containsExactly(all.get(2), 1L, all.get(1));
    network.run(30 * SECOND);
    assertThat(subscriber.events).hasSize(4).endsWith(StreamListener.UNKNOWN);
  }

  @Test
  void anOutageIsRepairedForAsLongAsTheWindowLasts() {
    Subscriber subscriber = network.subscribe();
    publishAndRun(1, SECOND);
    subscriber.loss = 1;
    publishAndRun(10_000, 20 * SECOND);
    subscriber.loss = 0;
    network.run(8 * SECOND);
    assertThat(subscriber.events).isEqualTo(network.published);
  }

  @Test
  void afterALongerOutageNothingIsRepeatedOrCountedAsLostThatWasDelivered() {
    Subscriber subscriber = network.subscribe();
    for (int second = 0; second < 100; second++) {
      subscriber.loss = second >= 10 && second < 80 ? 1 : 0;
      publishAndRun(1, SECOND);
    }
    assertThat(subscriber.events.subList(0, 10)).isEqualTo(network.published.subList(0, 10));
    assertThat(subscriber.events.subList(10, 12)).containsOnly(StreamListener.UNKNOWN);
    assertThat(subscriber.events.subList(12, subscriber.events.size()))
        .isEqualTo(network.published.subList(51, 100));
  }

  @Test
  void aFastPublisherWaitsForItsWindowAndLosesNothing() {
    network = new Simulation(1, true, 1 << 20);
    network.loss = 0.05;
    Subscriber subscriber = network.subscribe();
    publishAndRun(4000, 0);
    assertThat(network.now - 100 * SECOND).isBetween(4 * SECOND, 6 * SECOND);
    network.close();
    assertThat(subscriber.events).isEqualTo(network.published);
  }

  @Test
  void aSlowSubscriberGetsGapsAndStallsNoOther() {
    network = new Simulation(1, true, 1 << 20);
    Subscriber quick = network.subscribe();
    Subscriber slow = network.subscribe();
    slow.loss = 0.9;
    publishAndRun(4000, 100 * MILLI);
    assertThat(network.now - 100 * SECOND).as("as in the test without it").isLessThan(6 * SECOND);
    assertThat(quick.events).isEqualTo(network.published);
    slow.loss = 0;
    network.close();
    slow.assertAccountsForAll();
    assertThat(slow.events).hasAtLeastOneElementOfType(Long.class);
  }

  @Test
  void aLossThatAllShareCostsFewRequestsAndOneRepair() {
    for (int i = 0; i < 200; i++) {
      network.subscribe();
    }
    network.subscribers.forEach(each -> each.loss = 1);
    publishAndRun(1, MILLI);
    network.subscribers.forEach(each -> each.loss = 0);
    network.run(SECOND);
    assertThat(network.subscribers).allMatch(each -> each.events.equals(network.published));
    assertThat(network.subscribers.stream().mapToInt(each -> each.requests).sum()).isLessThan(40);
    assertThat(network.repairs()).isOne();
  }

  @Test
  void aFloodOfNacksLeavesNewMessagesHalfThePaceAndCannotKeepAPublisherOpen() {
    Subscriber subscriber = network.subscribe();
    publishAndRun(5000, SECOND);
    network.sender.onFeedback(network.greedyNack(0), network.now);
    network.run(SECOND);
    assertThat(network.repairs()).isEqualTo(StreamEnvelope.MAX_NACKED_DATAGRAMS);
    network.sent.clear();
    network.publish(4 << 20);
    for (int i = 0; i < 100; i++) {
      network.sender.onFeedback(network.greedyNack(i % 39 * 128L), network.now);
      network.run(MILLI);
    }
    assertThat(network.sent.size()).isBetween(2500, 2551);
    assertThat(network.repairs()).isBetween(1000L, 1276L);
    network.sender.finish(network.now);
    for (int i = 0; i < 35; i++) {
      network.sender.onFeedback(network.greedyNack(5000), network.now);
      network.run(SECOND);
    }
    assertThat(network.sender.isFinished()).isTrue();
    assertThat(subscriber.events).isEqualTo(network.published);
  }

  @Test
  void aStatedSizeCostsNoMemoryAndAMessageThatDoesNotFitIsAGap() {
    Subscriber subscriber = network.subscribe(1 << 20);
    subscriber.receive(forgedFragment(0, 0, StreamEnvelope.MAX_MESSAGE_BYTES));
    assertThat(subscriber.receiver.usedBytes()).isEqualTo(4096);
    network.publish(1 << 20);
    network.publish(1 << 17);
    network.run(SECOND);
    assertThat(subscriber.events).containsExactly(1L, network.published.getLast());
  }

  @Test
  void forgedStreamsAreBoundedInNumberAndRequestsAndSpareTheKnownOnes() {
    Subscriber subscriber = network.subscribe(1 << 20);
    publishAndRun(1, MILLI);
    int accepted = 0;
    for (int i = 0; i < 70_000; i++) {
      StreamEnvelope forged = forgedFragment(i, 1000, 2);
      accepted += subscriber.receiver.accept(subscriber, Verb.PUBLISH, forged, network.now) ? 1 : 0;
    }
    assertThat(accepted).isEqualTo(StreamReceiver.MAX_STREAMS - 1);
    subscriber.events.clear();
    publishAndRun(1, SECOND);
    assertThat(subscriber.events).containsExactly(network.published.getLast());
    assertThat(subscriber.requests).isLessThan(StreamReceiver.REQUESTS_PER_SECOND + 100);
  }

  @Test
  void aPublisherAtItsLimitOfStreamsOpensMoreOnceTheyAreIdle() {
    network = new Simulation(1, false);
    ByteBuffer message = ByteBuffer.allocate(1);
    for (int i = 0; i < StreamSender.MAX_STREAMS; i++) {
      assertThat(network.sender.offer(network.group, "t" + i, message, network.now)).isTrue();
      network.run(0);
      network.now += 80_000;
      network.sent.clear();
    }
    assertThat(network.sender.offer(network.group, "more", message, network.now)).isFalse();
    network.now += 40 * SECOND;
    network.run(10 * SECOND);
    assertThat(network.sent).map(Sent::envelope).noneMatch(StreamEnvelope::hasMessages);
    assertThat(network.sender.offer(network.group, "more", message, network.now)).isTrue();
  }

  @Test
  void sequencesGoOnPastThirtyTwoBits() {
    Subscriber subscriber = network.subscribe();
    long first = (1L << 32) - 2;
    for (long sequence : new long[] {first, first + 3, first + 2, first + 1}) {
      subscriber.receive(
          Simulation.envelope(
              to ->
                  StreamEnvelope.putStart(to, StreamEnvelope.BATCH, 0, 1, 0)
                      .putLong(sequence)
                      .putLong(sequence)
                      .putInt(0)
                      .putLong(1L << 50)
                      .putInt(1_000_000)
                      .putChar((char) 1)
                      .put((byte) (sequence - first))));
    }
    assertThat(subscriber.events)
        .map(event -> (int) ((ByteBuffer) event).get())
        .containsExactly(0, 1, 2, 3);
  }
}
