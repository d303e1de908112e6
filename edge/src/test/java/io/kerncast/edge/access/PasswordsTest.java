package io.kerncast.edge.access;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PasswordsTest {
  /** From mosquitto_passwd 2.0.11, for "secret". */
  private static final String ALICE =
      "alice:$7$101$melRFVCsJJrlJODi$CK55UOjwIVPQoDZYG6hl2Wewr73AySX3B6+oPc46fpfKUOemSpJt8rvR/vNPeMN0oT66rxDHVXNge2YBwGYa9Q==";

  private final List<String> warnings = new ArrayList<>();

  private Passwords parse(String text) {
    return Passwords.parse(text.getBytes(UTF_8), warnings::add);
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
        "bob:\0hunter2",
        "b\u00e9b:hunter2"
      })
  void aBadLineIsNamedAndNotQuotedAndTheOtherUsersWork(String line) {
    Passwords passwords =
        Passwords.parse((line + "\n" + ALICE).getBytes(ISO_8859_1), warnings::add);
    assertThat(passwords.accepts("alice", "secret".getBytes(UTF_8))).isTrue();
    assertThat(passwords.accepts("bob", "hunter2".getBytes(UTF_8))).isFalse();
    assertThat(warnings).singleElement().asString().startsWith("line 1 ").doesNotContain("hunter2");
  }

  @ParameterizedTest
  @ValueSource(strings = {ALICE + "\n" + ALICE, ALICE + "\nalice:new", "alice:old\n" + ALICE})
  void aUserWithTwoLinesIsRefused(String text) {
    assertThat(parse(text).accepts("alice", "secret".getBytes(UTF_8))).isFalse();
    assertThat(warnings).isNotEmpty();
  }

  @Test
  void anotherEncodingIsNamed() {
    assertThatThrownBy(() -> Passwords.parse(ALICE.getBytes(UTF_16), warnings::add))
        .hasMessageContaining("UTF-8");
  }
}
