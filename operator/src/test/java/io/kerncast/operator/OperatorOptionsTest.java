package io.kerncast.operator;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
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
  @ValueSource(strings = {"8080", "host", ":80", "host:99999", "a b:1"})
  void aBadHttpAddressIsExplained(String address) {
    assertThatThrownBy(() -> parse("--http", address)).hasMessageContaining("expected HOST:PORT");
  }

  private static OperatorOptions parse(String... args) {
    return CommandLine.populateCommand(new OperatorOptions(), args);
  }
}
