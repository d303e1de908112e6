package io.kerncast.agent.queue;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TransmitWindowTest {
  private static final long MILLI = 1_000_000;

  private int inFlight;
  private long now = 1000 * MILLI;
  private final TransmitWindow window = new TransmitWindow(() -> inFlight);

  private int sendAll(int bytes, int frames) {
    int copies = window.capacity(bytes, frames, now);
    if (copies > 0) {
      window.onSent(copies * bytes, copies * frames, now);
      inFlight += copies * bytes;
    }
    return copies;
  }

  @ParameterizedTest(name = "{0} Mbit/s")
  @ValueSource(ints = {10, 100, 1000})
  void aLinkIsKeptBusyAndItsQueueBelowCodelsTarget(int mbps) {
    int bytesPerStep = mbps * 100 / 8;
    long sent = 0;
    int deepest = 0;
    for (int step = 0; step < 10_000; step++, now += MILLI / 10) {
      sent += sendAll(1000, 1) * 1000L;
      deepest = Math.max(deepest, inFlight);
      inFlight = Math.max(0, inFlight - bytesPerStep);
    }
    assertThat(sent).isGreaterThan(10_000L * bytesPerStep * 8 / 10);
    assertThat(deepest).isLessThan(50 * bytesPerStep);
  }

  @Test
  void aRoundNeverHasMoreFramesThanHalfARing() {
    for (int round = 0; round < 100; round++) {
      inFlight = 0;
      assertThat(sendAll(640, 10)).isBetween(1, TransmitWindow.MAX_FRAMES / 10);
      assertThat(sendAll(640, 10)).isZero();
    }
  }

  @Test
  void sparseTrafficDoesNotWidenTheWindow() {
    for (int i = 0; i < 100; i++, now += 10 * MILLI) {
      assertThat(window.capacity(1400, 1, now)).isOne();
      window.onSent(1400, 1, now);
    }
    assertThat(window.limitBytes()).isEqualTo(TransmitWindow.MIN_BYTES);
  }

  @Test
  void bytesStuckInAStalledDeviceAreNotWaitedForOnceWrittenOff() {
    sendAll(1000, 1);
    assertThat(sendAll(1000, 1)).isZero();
    now += 300 * MILLI;
    assertThat(sendAll(1000, 1)).isZero();
    assertThat(window.stalledNanos(now)).isEqualTo(300 * MILLI);

    window.writeOff();
    assertThat(sendAll(1000, 1)).isOne();
    inFlight -= 1000;
    assertThat(window.drain(now)).isTrue();
  }
}
