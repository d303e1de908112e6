package io.kerncast.cli;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class WildcardHintTest {
  @ParameterizedTest
  @CsvSource({
    "a.>, a/#",
    "a.*.c, a/+/c",
    "a.*.>, a/+/#",
    "a/v1.2/*, a/v1.2/+",
    "a/>, a/#",
    ">, '#'",
    "*, +"
  })
  void translatesTheWildcardsOfNats(String filter, String ours) {
    assertThat(WildcardHint.of(filter)).get().asString().endsWith("try '" + ours + "'");
  }

  @ParameterizedTest
  @ValueSource(strings = {"a.b", "a/+/#", "a*b", "a->", "a.>.b", "@17", ".", "/"})
  void saysNothingOfOtherFilters(String filter) {
    assertThat(WildcardHint.of(filter)).isEmpty();
  }
}
