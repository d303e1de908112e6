package io.kerncast.operator;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.net.InetSocketAddress;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import picocli.CommandLine;

class OperatorOptionsTest {
  @Test
  void theNamespaceComesFromTheOptionThenTheContext() {
    assertThat(parse("--namespace=a").agents("b").namespace()).isEqualTo("a");
    assertThat(parse().agents("b").namespace()).isEqualTo("b");
    assertThat(parse().agents(null).namespace()).isEqualTo("default");
  }

  @ParameterizedTest
  @ValueSource(strings = {"8080", "host", "::1:80", "host:99999", "a b:1"})
  void aBadHttpAddressIsExplained(String address) {
    assertThatThrownBy(() -> parse("--http", address)).hasMessageContaining("expected [HOST]:PORT");
  }

  @ParameterizedTest
  @CsvSource({":80, 0.0.0.0", "localhost:80, localhost", "10.0.0.1:80, 10.0.0.1"})
  void theHttpHostIsANameAnAddressOrLeftOut(String address, String host) {
    assertThat(parse("--http", address).http())
        .isEqualTo(InetSocketAddress.createUnresolved(host, 80));
  }

  @Test
  void theRetentionHasAUnitOrIsInSeconds() {
    assertThat(parse().udpTopicRetention()).hasSeconds(600);
    assertThat(parse("--udp-topic-retention=5").udpTopicRetention()).hasSeconds(5);
    assertThat(parse("--udp-topic-retention=2h").udpTopicRetention()).hasHours(2);
    assertThatThrownBy(() -> parse("--udp-topic-retention=soon"))
        .hasMessageContaining("such as 90s");
  }

  private static OperatorOptions parse(String... args) {
    return CommandLine.populateCommand(new OperatorOptions(), args);
  }
}
