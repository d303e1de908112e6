package io.kerncast.client;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class ReadCoalescerTest {
  private final ReadCoalescer coalescer = new ReadCoalescer();
  private long now;

  private long pauseAfter(int micros, int messages, int bytesLeft) {
    now += micros * 1000L;
    coalescer.onDatagram(bytesLeft);
    for (int i = 0; i < messages; i++) {
      coalescer.onMessage();
    }
    return coalescer.takePauseNanos(now);
  }

  @Test
  void singleMessagesAtAnyRateAndOccasionalBatchesCauseNoPause() {
    for (int i = 0; i < 10_000; i++) {
      assertThat(pauseAfter(1, 1, 0)).isZero();
    }
    for (int i = 0; i < 10_000; i++) {
      assertThat(pauseAfter(1000, 20, 0)).isZero();
    }
  }

  @Test
  void steadyBatchesCausePausesUntilTheyEnd() {
    for (int i = 0; i < 10; i++) {
      pauseAfter(100, 20, 0);
    }
    assertThat(pauseAfter(100, 20, 0)).isEqualTo(ReadCoalescer.BATCH_PAUSE_NANOS);
    assertThat(coalescer.takePauseNanos(now)).as("nothing came").isZero();
    assertThat(pauseAfter(10_000, 20, 0)).isZero();
  }

  @Test
  void aLargeMessageCausesPausesButNotNearItsEnd() {
    assertThat(pauseAfter(5, 0, 1_000_000)).isEqualTo(ReadCoalescer.FRAGMENT_PAUSE_NANOS);
    assertThat(coalescer.takePauseNanos(now)).as("nothing came").isZero();
    assertThat(pauseAfter(5, 0, 60_000)).isZero();
  }
}
