package io.kerncast.e2e.mqtt;

import static io.kerncast.e2e.fixtures.LanFixture.eventually;
import static io.kerncast.lab.mqtt.Connect.V311;
import static io.kerncast.lab.mqtt.Connect.V5;
import static io.kerncast.lab.mqtt.MqttSocket.END;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.lab.Host;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.lab.mqtt.PacketBuilder;
import io.kerncast.lab.mqtt.Publish;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A bad packet closes its own connection, with a reason, and a bystander notices nothing. */
abstract class MqttBadPacketCases extends EdgeFixture {
  private MqttSocket bystander;

  MqttBadPacketCases(Host host, Edge edge) {
    super(host);
    this.edge = edge;
  }

  @BeforeAll
  void connectBystander() {
    bystander = classLab.own(edge.open()).send(new Connect(V5, "bystander")).expect(FRESH);
    bystander.subscribe("by/stander", 0);
  }

  @AfterEach
  void theBystanderIsServed() {
    assertThat(bystander.publish("by/stander", name, 0).take().payload()).isEqualTo(name);
    assertThat(edge.closes("internal_error")).as(edge.process().output()).isZero();
  }

  @ParameterizedTest(name = "{0}, level {1}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          MQTT-1.5.3-1 bad UTF-8             | 4 | 30 04 0002 c328                | malformed_packet |
          MQTT-1.5.3-2 U+0000                | 4 | 30 04 0002 6100                | malformed_packet |
          MQTT-1.5.4-1 a surrogate           | 5 | 30 06 0003 eda080 00           | malformed_packet | 81
          MQTT-1.5.4-2 U+0000 in a filter    | 5 | 82 07 0001 00 0001 00 00       | malformed_packet | 81
          MQTT-1.5.7-1 a bad user property   | 5 | 30 0b 000161 07 26 00016b 0001ff | malformed_packet | 81
          five bytes of length               | 5 | 30 ff ff ff ff 01              | malformed_packet | 81
          packet type 0                      | 4 | 00 00                          | malformed_packet |
          a topic longer than its packet     | 5 | 30 03 00ff 61                  | malformed_packet | 81
          properties longer than their packet| 5 | 30 04 000161 7f                | malformed_packet | 81
          an unknown property                | 5 | 30 06 000161 02 7f00           | malformed_packet | 81
          PINGREQ with a body                | 4 | c0 02 3005                     | malformed_packet |
          PUBACK with a reason               | 4 | 40 03 0001 00                  | malformed_packet |
          MQTT-2.1.3-1 reserved flags        | 5 | c1 00                          | malformed_packet | 81
          MQTT-2.3.1-1 identifier 0          | 4 | 32 05 000161 0000              | malformed_packet |
          MQTT-3.1.0-2 a second CONNECT      | 4 | 10 0c 00044d515454 04 02 0000 0000 | protocol_error |
          MQTT-3.1.0-2 a second CONNECT      | 5 | 10 0c 00044d515454 04 02 0000 0000 | protocol_error | 82
          a server's packet                  | 5 | d0 00                          | protocol_error   | 82
          MQTT-4.12.0-7 AUTH                 | 5 | f0 00                          | protocol_error   | 82
          MQTT-3.3.1-2 DUP at QoS 0          | 4 | 38 03 000161                   | malformed_packet |
          MQTT-3.3.1-4 QoS 3                 | 5 | 36 06 000161 0001 00           | malformed_packet | 81
          MQTT-3.3.2-2 a wildcard in a topic | 4 | 30 03 000123                   | malformed_packet |
          MQTT-3.3.2-2 a wildcard in a topic | 5 | 30 04 00012b 00                | malformed_packet | 81
          MQTT-3.3.2-8 alias 0               | 5 | 30 07 000161 03 230000         | bad_topic_alias  | 94
          MQTT-3.3.2-9 alias 65              | 5 | 30 07 000161 03 230041         | bad_topic_alias  | 94
          MQTT-3.3.2-14 a wild response topic| 5 | 30 08 000161 04 08000123       | protocol_error   | 82
          MQTT-3.3.4-6 a subscription's id   | 5 | 30 06 000161 02 0b01           | malformed_packet | 81
          MQTT-3.6.1-1 PUBREL's flags        | 5 | 60 02 0001                     | malformed_packet | 81
          MQTT-3.8.1-1 SUBSCRIBE's flags     | 5 | 80 07 0001 00 000161 00        | malformed_packet | 81
          MQTT-3.8.3-2 no filter             | 5 | 82 03 0001 00                  | protocol_error   | 82
          MQTT-3.8.3-5 reserved options      | 5 | 82 0b 0001 00 000161 40 000162 00 | malformed_packet | 81
          options of a later version         | 4 | 82 06 0001 000161 04           | malformed_packet |
          a filter at QoS 3                  | 4 | 82 06 0001 000161 03           | malformed_packet |
          subscription identifier 0          | 5 | 82 09 0001 02 0b00 000161 00   | protocol_error   | 82
          MQTT-3.10.3-2 no filter            | 5 | a2 03 0001 00                  | protocol_error   | 82
          MQTT-4.7.1-1 # before the end      | 5 | 82 09 0001 00 0003232f61 00    | malformed_packet | 81
          MQTT-4.7.1-2 + in a level          | 5 | 82 08 0001 00 0002612b 00      | malformed_packet | 81
          MQTT-4.7.3-1 an empty topic        | 5 | 30 03 0000 00                  | protocol_error   | 82
          MQTT-3.2.2-15 a length of 256 MiB  | 5 | 30 ff ff ff 7f                 | packet_too_large | 95
          a length of 256 MiB                | 4 | 30 ff ff ff 7f                 | packet_too_large |
          """)
  void afterConnect(String what, int version, String packet, String reason, String code) {
    long before = edge.closes(reason);
    expectClosed(client(new Connect(version, name)).send(packet), version, code);
    assertThat(edge.closes(reason)).as(what).isEqualTo(before + 1);
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          MQTT-3.1.0-1 no CONNECT             | c0 00                                          | end
          v3 MQTT-3.1.2-3 the reserved flag   | 10 0c 00044d515454 04 03 0000 0000             | end
          v5 MQTT-3.1.2-3 the reserved flag   | 10 0d 00044d515454 05 03 0000 00 0000          | 20 0081
          v3 MQTT-3.1.2-13 QoS without a will | 10 0c 00044d515454 04 0a 0000 0000             | end
          v5 MQTT-3.1.2-13 retain without one | 10 0d 00044d515454 05 22 0000 00 0000          | 20 0081
          v3 MQTT-3.1.2-14 a will at QoS 3    | 10 11 00044d515454 04 1e 0000 0000 000161 0000 | end
          v3 MQTT-3.1.2-22 a password alone   | 10 0e 00044d515454 04 42 0000 0000 0000        | end
          v3 MQTT-3.1.4-1 a field too few     | 10 0c 00044d515454 04 82 0000 0000             | end
          v5 MQTT-3.1.3-4 a bad identifier    | 10 0e 00044d515454 05 02 0000 00 0001ff        | 20 0081
          a wild will                         | 10 13 00044d515454 05 06 0000 00 0000 00 000123 0000 | 20 0090
          Receive Maximum 0                   | 10 10 00044d515454 05 02 0000 03 210000 0000   | 20 0082
          a CONNECT of 1 MiB                  | 10 80 80 40                                    | end
          """)
  void atConnect(String what, String packet, String answer) {
    MqttSocket client = open().send(packet);
    assertThat(client.read()).as(what).startsWith(answer);
    client.expect(END);
  }

  @Test
  void theReasonIsGivenInWordsToTheClientAndInTheLog() {
    String cause = "a packet of 4194317 bytes is over the limit of 2097152";
    // The edge logs only so many lines a second, which the other cases may have used up.
    eventually(
        () -> {
          MqttSocket client = client(new Connect(V5, "two\nlines"));
          client.send(Publish.of("topic", "x".repeat(4 << 20), 0));
          assertThat(client.read()).startsWith("e0 95").endsWith(text(cause));
          assertThat(edge.process().output())
              .containsPattern(
                  "Closed client two\\?lines at 127.0.0.1:\\d+: packet_too_large: " + cause);
        });
  }

  @Test // v5 MQTT-3.14.2-3
  void theWordsAreLeftOutIfTheClientCannotTakeThem() {
    MqttSocket client = client(new Connect(V5, name).property("27 00000014"));
    assertThat(client.send("c1 00").read()).isEqualTo("e0 8100");
  }

  @Test
  void anotherProtocolIsClosedAtOnce() {
    open().send("GET / HTTP/1.1\r\n".getBytes(UTF_8)).expect(END);
  }

  @Test
  void damagedPacketsOfEveryKindLeaveNothingBehind() {
    Random random = new Random(1883);
    eventually(() -> assertThat(edge.metric("connections")).isOne());
    long sessions = edge.memory("sessions");
    long queues = edge.memory("queues");
    for (int i = 0; i < 600; i++) {
      int version = i % 2 == 0 ? V311 : V5;
      PacketBuilder start =
          version == V5 ? new PacketBuilder().hex("0001 02 0b01") : new PacketBuilder().hex("0001");
      List<byte[]> packets =
          List.of(
              new Connect(version, name).will("w", "m", "0101").login("u", "p").packet(),
              start.text("f/+").oneByte(1).text("g").oneByte(2).packet(0x82),
              Publish.of("f/a", "m", 2).with("23 0001 26" + text("k") + text("v")).packet(version),
              new PacketBuilder().hex("0001").packet(0x50),
              new PacketBuilder().hex(version == V5 ? "000100" : "0001").text("g").packet(0xA2),
              new PacketBuilder().hex(version == V5 ? "04 03 1f0000" : "").packet(0xE0));
      byte[] victim = packets.get(random.nextInt(packets.size()));
      victim[random.nextInt(victim.length)] = (byte) random.nextInt();
      PacketBuilder all = new PacketBuilder();
      packets.forEach(all::raw);
      try (MqttSocket client = edge.open()) {
        client.send(all.bytes()).endOutput();
        while (!client.read().equals(END)) {}
      }
    }
    // A clean start ends the one persistent session that the damage may have asked for.
    client(new Connect(V5, name)).disconnect();
    eventually(() -> assertThat(edge.metric("connections")).isOne());
    assertThat(edge.memory("sessions")).isEqualTo(sessions);
    assertThat(edge.memory("queues")).isEqualTo(queues);
    assertThat(edge.memory("intake")).isZero();
  }
}
