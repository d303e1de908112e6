package io.kerncast.cli;

import static org.assertj.core.api.Assertions.assertThatIOException;

import org.junit.jupiter.api.Test;
import picocli.CommandLine;

class SubscribeCommandTest {
  @Test
  void refusesAGroupWithListen() {
    SubscribeCommand command =
        CommandLine.populateCommand(new SubscribeCommand(), "--listen=9000", "--group=g");
    assertThatIOException()
        .isThrownBy(command::call)
        .withMessageContaining("cannot join a --group");
  }

  @Test
  void refusesACountBelowZero() {
    SubscribeCommand command = CommandLine.populateCommand(new SubscribeCommand(), "--count=-1");
    assertThatIOException().isThrownBy(command::call).withMessage("--count must be 0 or more");
  }
}
