package io.kerncast.agent.control;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.InetAddress;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class ErrorRateLimiterTest {
  private final ErrorRateLimiter budget = new ErrorRateLimiter();

  private long granted(int host, long nowNanos) {
    InetAddress source = InetAddress.ofLiteral("10.0.0." + host);
    return IntStream.range(0, 500).filter(_ -> budget.tryAcquire(source, nowNanos)).count();
  }

  @Test
  void eachSourceAndAllTogetherHaveALimitForEachSecond() {
    assertThat(IntStream.range(0, 10).mapToLong(host -> granted(host, 0))).containsOnly(100L);
    assertThat(granted(10, 0)).isZero();
    assertThat(granted(0, 1_000_000_000)).isEqualTo(100);
  }
}
