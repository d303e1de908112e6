package io.kerncast.agent.routing;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class HookBypassTest {
  private final HookBypass bypass = new HookBypass();

  @Test
  void aMinorityOfSocketPublishesIsNoBypass() {
    for (long inKernel = 0; inKernel < 1000; inKernel += 2) {
      bypass.onSocketPublish(inKernel);
      assertThat(bypass.isBypassed(inKernel)).isFalse();
    }
  }

  @Test
  void aBypassLastsUntilTheProgramsHaveServedAsMany() {
    IntStream.range(0, 1000).forEach(_ -> bypass.onSocketPublish(7));
    assertThat(bypass.isBypassed(7)).isTrue();
    assertThat(bypass.isBypassed(7 + 15)).isTrue();
    assertThat(bypass.isBypassed(7 + 16)).isFalse();
  }
}
