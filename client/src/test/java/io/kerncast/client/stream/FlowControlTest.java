package io.kerncast.client.stream;

import static io.kerncast.client.stream.Simulation.DEFAULT_BUFFER;
import static io.kerncast.client.stream.Simulation.LARGE_BUFFER;
import static io.kerncast.client.stream.Simulation.MILLI;
import static io.kerncast.client.stream.Simulation.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.stream.Simulation.Subscriber;
import java.nio.ByteBuffer;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Streams with no pace set. Times are those of the simulation's clock. */
class FlowControlTest {
  private static final long MICRO = 1000;

  private Simulation network = Simulation.adaptive(1, false, 32 << 20);

  /** Returns the datagrams a second that were sent meanwhile. */
  private double publish(int messages, int size) {
    long start = network.now;
    int before = network.sent.size();
    for (int i = 0; i < messages; i++) {
      network.publish(size);
    }
    while (network.sender.backlog() > 0) {
      network.run(MILLI / 10);
    }
    return (network.sent.size() - before) * 1e9 / (network.now - start);
  }

  private void assertGotAll(Subscriber subscriber) {
    network.run(SECOND);
    assertThat(subscriber.events.equals(network.published)).as("all, in order").isTrue();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aStreamGoesAsFastAsItsSlowestSubscriberAndOverflowsNoDefaultBuffer(boolean repairable) {
    network = Simulation.adaptive(1, repairable, 32 << 20);
    Subscriber quick = network.subscribe(LARGE_BUFFER, MICRO, true);
    Subscriber slow = network.subscribe(DEFAULT_BUFFER, 10 * MICRO, true);
    slow.busyUntil = network.now + 5 * MILLI;
    assertThat(publish(20, 512 << 10)).isBetween(80_000.0, 101_000.0);
    assertThat(slow.overflows).isZero();
    List.of(quick, slow).forEach(this::assertGotAll);
  }

  @Test
  void aSubscriberMayBeSlowerThanTheDefaultPaceAndPause() {
    Subscriber slow = network.subscribe(DEFAULT_BUFFER, 200 * MICRO, true);
    publish(3, 512 << 10);
    slow.busyUntil = network.now + 300 * MILLI;
    publish(3, 512 << 10);
    assertGotAll(slow);
  }

  @Test
  void streamsShareASubscribersBuffer() {
    Subscriber subscriber = network.subscribe(DEFAULT_BUFFER, 10 * MICRO, true);
    ByteBuffer message = ByteBuffer.allocate(4 << 20);
    for (String topic : List.of("t", "u", "v")) {
      assertThat(network.sender.offer(network.group, topic, message, network.now)).isTrue();
    }
    network.run(SECOND);
    assertThat(subscriber.overflows).isZero();
    assertThat(subscriber.events).hasSize(3).hasOnlyElementsOfType(ByteBuffer.class);
  }

  @Test
  void aSparseStreamAsksForNothing() {
    Subscriber subscriber = network.subscribe();
    for (int i = 0; i < 2000; i++) {
      network.publish(i % 10 == 0 ? 5000 : 100);
      network.run(0);
      assertThat(network.sender.backlog()).isZero();
      network.run(MILLI);
    }
    assertThat(network.sender.wantsInbox()).isFalse();
    assertThat(subscriber.requests).isZero();
  }

  @Test
  void aLargeMessageLeavesAtOnceInFullBatchesOnceSubscribersAreKnown() {
    network.subscribe();
    publish(4, 512 << 10);
    network.run(200 * MILLI);
    network.gsoBatchSizes.clear();
    network.publish(512 << 10);
    network.run(0);
    assertThat(network.sender.backlog()).isZero();
    assertThat(network.gsoBatchSizes).hasSize(9);
  }

  @ParameterizedTest
  @ValueSource(ints = {64, 1024, 2048, 8192})
  void aBacklogOfMessagesOfOneSizeLeavesInBatches(int size) {
    Subscriber subscriber = network.subscribe();
    publish((2 << 20) / size, size);
    assertThat(network.sent.size() / network.gsoBatchSizes.size()).isGreaterThan(25);
    assertGotAll(subscriber);
  }

  @ParameterizedTest
  @CsvSource({"1, 1, 1", "32, 10, 14"})
  void aBusyStreamGathersSmallMessagesForLongerTheMoreSubscribersItHas(
      int subscribers, int least, int most) {
    for (int i = 0; i < subscribers; i++) {
      network.subscribe();
    }
    publish(1, 512 << 10);
    network.sent.clear();
    for (int i = 0; i < 1000; i++) {
      network.publish(64);
      network.run(20 * MICRO);
    }
    assertThat(1000 / network.sent.size()).isBetween(least, most);
    assertGotAll(network.subscribers.getFirst());
  }

  @Test
  void withoutFeedbackAStreamKeepsTheDefaultPace() {
    Subscriber withoutStatus = network.subscribe(DEFAULT_BUFFER, 10 * MICRO, false);
    publish(1, 512 << 10);
    assertThat(publish(10, 512 << 10)).isBetween(24_500.0, 25_500.0);
    assertThat(withoutStatus.requests).isZero();
    assertGotAll(withoutStatus);
  }

  @Test
  void aFixedPaceHoldsAndAsksForNoStatus() {
    network = new Simulation(1, false);
    Subscriber subscriber = network.subscribe();
    assertThat(publish(10, 512 << 10)).isBetween(24_500.0, 25_500.0);
    assertThat(subscriber.requests).isZero();
  }

  @Test
  void theNackOfASubscriberWithoutStatusRestoresTheDefaultPaceAndItLosesNothing() {
    network = Simulation.adaptive(1, true, 8 << 20);
    network.subscribe();
    Subscriber withoutStatus = network.subscribe(DEFAULT_BUFFER, 20 * MICRO, false);
    publish(20, 512 << 10);
    assertThat(withoutStatus.overflows).isPositive();
    assertThat(publish(4, 512 << 10)).isLessThan(25_500.0);
    assertGotAll(withoutStatus);
  }

  @Test
  void lossAtASlowLinkShrinksTheWindow() {
    network = Simulation.adaptive(1, true, 32 << 20);
    network.linkNanos = 12 * MICRO;
    network.linkQueue = 200;
    Subscriber subscriber = network.subscribe();
    assertThat(publish(40, 512 << 10)).isGreaterThan(60_000.0);
    assertThat(network.linkDrops).isBetween(1, network.sent.size() / 25);
    assertGotAll(subscriber);
  }

  @ParameterizedTest
  @ValueSource(longs = {5 * MILLI, 100 * SECOND})
  void aCrawlingOrStuckSubscriberIsTimedOutAndToldWhatItMissed(long readNanos) {
    Subscriber quick = network.subscribe(LARGE_BUFFER, MICRO, true);
    Subscriber slow = network.subscribe(DEFAULT_BUFFER, MICRO, true);
    publish(2, 512 << 10);
    network.run(MILLI);
    slow.readNanos = Math.min(readNanos, 5 * MILLI);
    slow.busyUntil = network.now + Math.min(readNanos, 3 * SECOND);
    long start = network.now;
    publish(10, 512 << 10);
    assertThat(network.now - start).isBetween(FlowControl.STALL_NANOS, SECOND);
    assertGotAll(quick);
    network.run(20 * SECOND);
    slow.assertAccountsForAll();
    assertThat(slow.events).hasAtLeastOneElementOfType(Long.class);

    slow.readNanos = 10 * MICRO;
    slow.overflows = 0;
    publish(4, 512 << 10);
    assertThat(slow.overflows).as("once it has recovered").isZero();
  }

  @Test
  void aSubscriberThatLeavesIsNotWaitedFor() {
    network.subscribe();
    Subscriber leaving = network.subscribe(DEFAULT_BUFFER, MICRO, true);
    publish(2, 512 << 10);
    leaving.receiver.leave();
    assertThat(publish(4, 512 << 10)).isGreaterThan(100_000.0);
  }

  @Test
  void aSubscriberThatEndsItsSubscriptionIsNotWaitedFor() {
    network.subscribe();
    Subscriber leaving = network.subscribe(DEFAULT_BUFFER, MICRO, true);
    publish(2, 512 << 10);
    leaving.since = Long.MAX_VALUE;
    leaving.receiver.leaveUnsubscribed();
    assertThat(publish(4, 512 << 10)).isGreaterThan(100_000.0);
  }

  @Test
  void aSubscriberWithoutStatusMayPauseBesideAFastOneAndLoseNothing() {
    network = Simulation.adaptive(1, true, 4 << 20);
    network.subscribe();
    Subscriber withoutStatus = network.subscribe(DEFAULT_BUFFER, 10 * MICRO, false);
    withoutStatus.busyUntil = network.now + 300 * MILLI;
    publish(16, 512 << 10);
    assertGotAll(withoutStatus);
  }

  @Test
  void aPacedBacklogDoesNotStarveAStreamWithFeedbackWhenSendsAreSlow() {
    network.subscribe();
    publish(2, 512 << 10);
    ByteBuffer small = ByteBuffer.allocate(1000);
    for (int i = 0; i < 100; i++) {
      assertThat(network.sender.offer(network.group, "sparse" + i, small, network.now)).isTrue();
    }
    network.publish(64 << 10);
    long before = network.sender.backlog();
    for (int send = 1; send <= 4; send++) {
      network.sender.poll(ByteBuffer.allocate(65_536), 64, network.now + send * 100L * MICRO);
    }
    assertThat(before - network.sender.backlog()).isGreaterThan(48);
  }

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3})
  void lostRequestsAndLostStatusStallNothing(long seed) {
    network = Simulation.adaptive(seed, true, 32 << 20);
    network.loss = 0.05;
    for (int i = 0; i < 8; i++) {
      network.subscribe(DEFAULT_BUFFER, 2 * MICRO, true);
    }
    assertThat(publish(6, 512 << 10)).isGreaterThan(10_000.0);
    network.close();
    network.subscribers.forEach(this::assertGotAll);
  }
}
