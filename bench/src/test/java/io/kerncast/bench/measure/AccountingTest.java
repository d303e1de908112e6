package io.kerncast.bench.measure;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.bench.systems.MessageSender;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class AccountingTest {
  private static final MessageSender NOWHERE =
      new MessageSender() {
        @Override
        public void send(ByteBuffer message) {}

        @Override
        public void close() {}
      };

  private static Trial sent(int messages, int subscribers) throws IOException {
    Trial trial = new Trial(1, subscribers);
    for (int i = 0; i < messages; i++) {
      trial.send(NOWHERE, ByteBuffer.allocate(64), 64, 0);
    }
    return trial;
  }

  private static TrialResult result(Trial trial) {
    return TrialResult.of(trial, 0, Duration.ofSeconds(1), 0);
  }

  @Test
  void aMessageThatWaitedForABlockedPublisherIsTimedFromItsDeadline() throws IOException {
    long longAgo = System.nanoTime() - 5_000_000_000L;
    assertThat(new DeadlinePacer().await(longAgo, () -> {})).isEqualTo(longAgo);
  }

  @Test
  void onlyAShortOversleepIsExcused() throws IOException {
    long due = System.nanoTime() + 2_000_000;
    assertThat(new DeadlinePacer().await(due, () -> {})).isBetween(due, due + 250_000);
    assertThat(System.nanoTime()).isGreaterThanOrEqualTo(due);
  }

  @Test
  void everySubscriberMustGetEveryMessageAndALateArrivalLowersTheRate() throws IOException {
    Trial trial = sent(1, 2);
    receive(trial.subscriberStats.getFirst(), 0, 1000, 64);
    assertThat(result(trial).lossless()).isFalse();
    receive(trial.subscriberStats.getLast(), 0, 1000, 64);
    assertThat(result(trial).lossless()).isTrue();

    Trial late = sent(1, 1);
    receive(late.subscriberStats.getFirst(), 0, 2_000_000_000, 64);

    assertThat(result(late).publishesPerSecond()).isEqualTo(0.5);
  }

  @Test
  void aDuplicateDoesNotMakeUpForALoss() throws IOException {
    Trial trial = sent(1, 1);
    trial.send(NOWHERE, ByteBuffer.allocate(64), 64, 500);
    receive(trial.subscriberStats.getFirst(), 0, 1000, 64);
    receive(trial.subscriberStats.getFirst(), 0, 1000, 64);
    assertThatThrownBy(() -> result(trial)).hasMessageContaining("one message twice");
  }

  @Test
  void aSurplusOrAShortMessageFailsTheTrial() throws IOException {
    Trial trial = sent(1, 1);
    receive(trial.subscriberStats.getFirst(), 0, 1000, 63);
    assertThatThrownBy(() -> result(trial)).hasMessageContaining("changed their size");
    receive(trial.subscriberStats.getFirst(), 0, 1000, 1);
    assertThatThrownBy(() -> result(trial)).hasMessageContaining("got 2 messages of 1");
  }

  private static void receive(SubscriberStats stats, long timestamp, long now, int bytes) {
    stats.time(timestamp, now);
    stats.count(timestamp, bytes);
  }

  @Test
  void aSubscriberTimesItsFirstMessageAndThenOneInEachSoMany() {
    SubscriberStats stats = new SubscriberStats();

    assertThat(IntStream.range(0, 8).filter(_ -> stats.isDueForTiming(3))).containsExactly(0, 3, 6);
  }
}
