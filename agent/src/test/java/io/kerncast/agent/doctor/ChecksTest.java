package io.kerncast.agent.doctor;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ChecksTest {
  @ParameterizedTest
  @CsvSource({
    "5.15.0-91-generic, SMP, WARN",
    "5.19.0, SMP, NOTE",
    "6.1.0-28-amd64, SMP PREEMPT_DYNAMIC, NOTE",
    "6.12.9, SMP PREEMPT_RT, WARN",
    "6.6, SMP, OK",
    "7.0.1, SMP, OK",
    "'', '', UNKNOWN"
  })
  void aKernelIsRatedByItsVersion(String release, String build, Finding.Level level) {
    assertThat(KernelChecks.kernel(release, build).level()).isEqualTo(level);
  }

  @Test
  void listsOfPortsAreReadAsTheKernelWritesThem() {
    assertThat(PortChecks.covers("32768\t60999", 49152)).isTrue();
    assertThat(PortChecks.covers("80,49150-49152", 49152)).isTrue();
    assertThat(PortChecks.covers("80,49150-49151,49153", 49152)).isFalse();
    assertThat(PortChecks.covers("", 49152)).isFalse();
  }

  @Test
  void controlCharactersInUntrustedTextAreReplaced() {
    assertThat(Finding.Level.FAIL.of("a\u001b[2J", "b\nok", "c\u0007").format())
        .contains("a?[2J", "b?ok", "-> c?");
  }
}
