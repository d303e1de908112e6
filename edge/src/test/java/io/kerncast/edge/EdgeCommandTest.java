package io.kerncast.edge;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import picocli.CommandLine;

class EdgeCommandTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          --http :2884                               | give --listen or --tls-listen
          --tls-listen :2883                         | --tls-listen, --tls-cert and --tls-key go together
          --wss-listen :2883                         | --wss-listen, --tls-cert and --tls-key go together
          --ws-listen :2883 --tls-key k              | --tls-listen, --tls-cert and --tls-key go together
          --listen :2883 --max-queued-messages 65001 | --max-queued-messages must be from 1 to 65000
          --listen :2883 --memory 999999999999999    | --memory must be from
          """)
  void badOptionsAreNamed(String options, String cause) {
    EdgeCommand command = CommandLine.populateCommand(new EdgeCommand(), options.split(" "));

    assertThatThrownBy(command::checkOptions)
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContaining(cause);
  }
}
