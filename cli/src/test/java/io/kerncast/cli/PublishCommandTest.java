package io.kerncast.cli;

import static org.assertj.core.api.Assertions.assertThatIOException;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import picocli.CommandLine;

class PublishCommandTest {
  @ParameterizedTest
  @CsvSource({"t m --count=-1, must be 0 or more", "t --count=2, give a MESSAGE"})
  void refusesACountThatCannotBeMet(String arguments, String cause) {
    PublishCommand command =
        CommandLine.populateCommand(new PublishCommand(), arguments.split(" "));
    assertThatIOException().isThrownBy(command::call).withMessageContaining(cause);
  }
}
