package io.kerncast.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.kerncast.client.net.Endpoints;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class BrokerOptionTest {
  @ParameterizedTest
  @CsvSource({
    "10.0.0.1, 10.0.0.1:49152",
    "10.0.0.1:7, 10.0.0.1:7",
    "fd00::1, [fd00::1]:49152",
    "::1, [::1]:49152",
    "[fd00::1], [fd00::1]:49152",
    "[fd00::1]:7, [fd00::1]:7"
  })
  void takesAnAddressWithOrWithoutAPort(String text, String expected) throws Exception {
    assertThat(Endpoints.format(BrokerOption.resolve(text))).isEqualTo(expected);
  }

  @Test
  void namesABadPort() {
    assertThatIOException()
        .isThrownBy(() -> BrokerOption.resolve("10.0.0.1:70000"))
        .withMessageContaining("1 to 65535");
  }
}
