package io.kerncast.client.wire;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.Stream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

class RequestTest {
  private static ByteBuffer bytes(String oneCharPerByte) {
    return ISO_8859_1.encode(oneCharPerByte);
  }

  static Stream<Arguments> good() {
    return Stream.of(
        arguments("REGISTER a/b", new Request.Register("a/b")),
        arguments("SUBSCRIBE a\n", new Request.Subscribe("a", 0)),
        arguments("SUBSCRIBE a cookie=x lease=30\r\n", new Request.Subscribe("a", 30, "x", false)),
        arguments("SUBSCRIBE +/a/# role=bridge", new Request.Subscribe("+/a/#", 0, "", true)),
        arguments("SUBSCRIBE @65535", new Request.Subscribe("@65535", 0)),
        arguments("CHANNEL a", new Request.ChannelOf("a")),
        arguments("FORWARD @7 m", new Request.Publish(Verb.FORWARD, "@7", bytes("m"))),
        arguments("UNSUBSCRIBE " + "x".repeat(128), new Request.Unsubscribe("x".repeat(128))),
        arguments("TOPICS", new Request.Topics("")),
        arguments("PUBLISH a b c\n", new Request.Publish("a", bytes("b c\n"))),
        arguments("PUBLISH a ", new Request.Publish("a", bytes(""))),
        arguments("PUBLISH a", new Request.Publish("a", bytes(""))));
  }

  @ParameterizedTest
  @MethodSource("good")
  void readsWhatPeopleType(String datagram, Request expected) throws Exception {
    assertThat(Request.decode(bytes(datagram))).isEqualTo(expected);
  }

  static Stream<Arguments> bad() {
    return Stream.of(
        arguments("", "malformed expected PUBLISH"),
        arguments("subscribe a", "malformed expected PUBLISH"),
        arguments("SUBSCRIBE", "malformed SUBSCRIBE needs a topic"),
        arguments("PUBLISH", "malformed PUBLISH needs a topic"),
        arguments("REGISTER a b", "malformed REGISTER takes a topic and nothing more"),
        arguments("SUBSCRIBE a lease=0", "malformed lease must be 1 to 86400"),
        arguments("SUBSCRIBE a lease=99999999999", "malformed lease must be 1 to 86400"),
        arguments("SUBSCRIBE a lease=1 lease=2", "malformed an option is given twice"),
        arguments("SUBSCRIBE a leese=1", "malformed SUBSCRIBE knows the options lease= and"),
        arguments("x".repeat(1501), "malformed not a PUBLISH, and longer than 1500"),
        arguments("PUBLISH  m", "topic the topic is empty"),
        arguments("PUBLISH " + "x".repeat(129) + " m", "topic the topic is longer than 128"),
        arguments("PUBLISH " + "Ã©".repeat(70), "topic the topic is longer than 128"),
        arguments("PUBLISH a\0 m", "topic the topic holds a space or a control"),
        arguments("SUBSCRIBE ÿ", "topic the topic is not UTF-8"),
        arguments("PUBLISH a/# m", "topic the topic holds + or #"),
        arguments("SUBSCRIBE a/#/b", "topic # must be the whole last level"),
        arguments("SUBSCRIBE a#", "topic # must be the whole last level"),
        arguments("SUBSCRIBE a/+b", "topic + must be a whole level"),
        arguments("SUBSCRIBE a role=x", "malformed the only role is bridge"),
        arguments("SUBSCRIBE a group=", "malformed a group's name is 1 to 64"),
        arguments("SUBSCRIBE a group=w role=bridge", "malformed a bridge cannot join a group"),
        arguments("PROBE a", "malformed PROBE takes a topic and a number"),
        arguments("PROBE a/# 1", "topic the topic holds + or #"),
        arguments("PUBLISH @0 m", "topic a channel is @ and a number from 1 to 65535"),
        arguments("PUBLISH @017 m", "topic a channel is"),
        arguments("SUBSCRIBE @65536", "topic a channel is"),
        arguments("SUBSCRIBE @1/#", "topic a channel is"),
        arguments("REGISTER @1", "topic a topic cannot start with @"));
  }

  @ParameterizedTest
  @MethodSource("bad")
  void namesTheFault(String datagram, String expected) {
    var error = catchThrowableOfType(RequestException.class, () -> Request.decode(bytes(datagram)));
    assertThat(error.reply().text()).startsWith("ERROR " + expected);
  }

  @Test
  void writesTheBytesOfThePapersProtocol() {
    assertThat(new Request.Register("t").encode()).asString(UTF_8).isEqualTo("REGISTER t");
    assertThat(new Request.Subscribe("t", 0).encode()).asString(UTF_8).isEqualTo("SUBSCRIBE t");
    assertThat(new Request.Publish("t", bytes("m")).encode())
        .asString(UTF_8)
        .isEqualTo("PUBLISH t m");
  }

  @Provide
  Arbitrary<String> topics() {
    return Arbitraries.strings()
        .withChars("az/=é日\u2028@")
        .ofMinLength(1)
        .ofMaxLength(40)
        .filter(name -> !name.startsWith("@"));
  }

  @Property(seed = "1", tries = 300)
  void everyRequestSurvivesEncoding(@ForAll("topics") String topic, @ForAll byte[] message)
      throws Exception {
    for (Request request :
        List.of(
            new Request.Register(topic),
            new Request.Subscribe(topic, 7),
            new Request.Unsubscribe(topic),
            new Request.Topics(topic),
            new Request.Topics(topic, true),
            new Request.Topics(topic, false, true),
            new Request.Explain(topic, message.length),
            new Request.Publish(topic, ByteBuffer.wrap(message)))) {
      assertThat(Request.decode(ByteBuffer.wrap(request.encode()))).isEqualTo(request);
    }
  }
}
