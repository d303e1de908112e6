package io.kerncast.edge.access;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PasswordsTest {
  /** From mosquitto_passwd 2.0.11, for "secret". */
  private static final String ALICE =
      "alice:$7$101$melRFVCsJJrlJODi$CK55UOjwIVPQoDZYG6hl2Wewr73AySX3B6+oPc46fpfKUOemSpJt8rvR/vNPeMN0oT66rxDHVXNge2YBwGYa9Q==";

  private static Passwords parse(String text) {
    return Passwords.parse(text.getBytes(UTF_8));
  }

  @ParameterizedTest
  @ValueSource(strings = {ALICE, "\uFEFF" + ALICE + "\r\n", "# users\n\n  " + ALICE + " \n"})
  void theFileMayComeFromAnyEditor(String text) {
    assertThat(parse(text).accepts("alice", "secret".getBytes(UTF_8))).isTrue();
  }

  @Test
  void nothingElseIsAccepted() {
    Passwords passwords = parse(ALICE);
    assertThat(passwords.accepts("Alice", "secret".getBytes(UTF_8))).isFalse();
    assertThat(passwords.accepts("alice", new byte[0])).isFalse();
    assertThat(passwords.accepts("alice", new byte[] {-1})).isFalse();
    assertThat(parse("").accepts("alice", "secret".getBytes(UTF_8))).isFalse();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "bob:hunter2",
        "hunter2",
        "bob:$argon2id$v=19$hunter2",
        "bob:$6$YQ==$hunter2",
        ALICE
      })
  void aBadLineIsNamedAndNotQuoted(String line) {
    assertThatThrownBy(() -> parse(ALICE + "\n" + line))
        .hasMessageStartingWith("line 2 ")
        .hasMessageNotContaining("hunter2");
  }

  @Test
  void anotherEncodingIsNamed() {
    assertThatThrownBy(() -> Passwords.parse(ALICE.getBytes(UTF_16))).hasMessageContaining("UTF-8");
  }
}
