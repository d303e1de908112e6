package io.kerncast.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class DurationArgumentTest {
  private final DurationArgument argument = new DurationArgument();

  @ParameterizedTest
  @CsvSource({
    "250us, PT0.00025S",
    "500ms, PT0.5S",
    "1s, PT1S",
    "1.5s, PT1.5S",
    "2m, PT2M",
    "1h1m30s, PT1H1M30S",
    "0s, PT0S"
  })
  void readsUnits(String text, Duration expected) {
    assertThat(argument.convert(text)).isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource({"0, PT0S", "3, PT3S", "0.3, PT0.3S", ".5, PT0.5S", "1e2, PT100S"})
  void takesABareNumberAsSeconds(String text, Duration expected) {
    assertThat(argument.convert(text)).isEqualTo(expected);
  }

  @ParameterizedTest
  @ValueSource(strings = {"Infinity", "99999999999999h"})
  void cutsAHugeDurationToWhatNanosecondsCanHold(String text) {
    assertThat(argument.convert(text)).isEqualTo(DurationArgument.FOREVER);
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "s", "-1", "-1s", "NaN", "1d", "1m30", "1 s", "1sx", "x1s"})
  void refusesAnythingElseWithExamples(String text) {
    assertThatThrownBy(() -> argument.convert(text)).hasMessageContaining("such as 500ms");
  }
}
