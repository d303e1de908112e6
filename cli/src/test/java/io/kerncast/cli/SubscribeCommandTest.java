package io.kerncast.cli;

import static org.assertj.core.api.Assertions.assertThatIOException;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import picocli.CommandLine;

class SubscribeCommandTest {
  @ParameterizedTest
  @CsvSource({"--count, -1", "--timeout, -1", "--timeout, NaN"})
  void refusesALimitBelowZero(String option, String value) {
    SubscribeCommand command =
        CommandLine.populateCommand(new SubscribeCommand(), option + "=" + value);
    assertThatIOException().isThrownBy(command::call).withMessage(option + " must be 0 or more");
  }
}
