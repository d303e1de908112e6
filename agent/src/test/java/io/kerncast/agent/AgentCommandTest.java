package io.kerncast.agent;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.client.net.Endpoints;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class AgentCommandTest {
  @ParameterizedTest
  @CsvSource({
    ":80, 0.0.0.0:80",
    "localhost:80, 127.0.0.1:80",
    "10.0.0.1:80, 10.0.0.1:80",
    "[::1]:80, [::1]:80"
  })
  void theHttpHostIsANameAnAddressOrLeftOut(String text, String expected) {
    assertThat(Endpoints.format(AgentCommand.httpEndpoint(text))).isEqualTo(expected);
  }

  @ParameterizedTest
  @ValueSource(strings = {"8080", "localhost", "::1", ":0", ":70000"})
  void theHttpAddressNeedsAPort(String text) {
    assertThatThrownBy(() -> AgentCommand.httpEndpoint(text))
        .hasMessageMatching("(?i)--http: .*port.*");
  }
}
