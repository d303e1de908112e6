package io.kerncast.edge.log;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class LogTextTest {
  @Test
  void lineBreaksAndInvisibleCharactersAreReplaced() {
    String invisible = new String(new int[] {0x1b, 0x2028, 0x202e}, 0, 3);

    assertThat(LogText.printable("a\r\nb" + invisible + "é {}")).isEqualTo("a??b???é {}");
  }

  @Test
  void aLongTextIsShortened() {
    assertThat(LogText.printable("x".repeat(201))).isEqualTo("x".repeat(200) + "...");
  }
}
