package io.kerncast.edge.access;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AccessRulesTest {
  private static final String FILE =
      """
      # Before any user: for clients without a name.
      topic read public/#

      user alice
      topic home/#
      topic deny home/safe
      topic read living room/+
      topic deny devices/a1/secret
      user bob smith
      topic\twrite   home/bell

      pattern devices/%c/#
      pattern read inbox/%u
      pattern deny devices/%c/key
      """;

  private static AccessRules parse(String text) {
    return AccessRules.parse(text.getBytes(UTF_8));
  }

  @ParameterizedTest
  @CsvSource({
    ", c, public/a, true, false",
    ", c, home/a, false, false",
    ", c, devices/c/a, true, true",
    ", c, inbox/, false, false",
    "alice, a1, public/a, false, false",
    "alice, a1, home, true, true",
    "alice, a1, home/safe, false, false",
    "alice, a1, living room/lamp, true, false",
    "alice, a1, inbox/alice, true, false",
    "alice, a1, inbox/bob, false, false",
    "alice, a1, devices/a1/secret, false, false",
    "alice, a1, devices/a1/key, false, false",
    "bob smith, b, home/bell, false, true",
    "carol, c, devices/c/x, true, true",
    "carol, c, devices/d/x, false, false",
    "carol, +, devices/d/x, false, false",
    "carol, d/key, devices/d/key/x, false, false",
    "#, c, inbox/alice, false, false",
    "carol, %u, devices/carol/x, false, false",
    "carol, $1, devices/$1/x, true, true"
  })
  void rulesAndPatternsDecide(
      String user, String clientId, String topic, boolean mayRead, boolean mayWrite) {
    for (String text : List.of(FILE, "\uFEFF" + FILE.replace("\n", " \r\n"))) {
      AccessRules rules = parse(text);
      assertThat(rules.allows(user, clientId, topic, TopicAccess.Use.READ)).isEqualTo(mayRead);
      assertThat(rules.allows(user, clientId, topic, TopicAccess.Use.WRITE)).isEqualTo(mayWrite);
    }
  }

  @Test
  void anEmptyFileAllowsNothing() {
    assertThat(parse("").allows("alice", "c", "t", TopicAccess.Use.READ)).isFalse();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      topics a       | must start with user, topic or pattern
      user           | has nothing after user
      topic denied a | needs read, write, readwrite or deny
      pattern a/#/b  | has a + or # that is out of place
      """)
  void aBadLineRefusesTheFile(String line, String cause) {
    assertThatThrownBy(() -> parse("topic a\n" + line)).hasMessageStartingWith("line 2 " + cause);
  }
}
