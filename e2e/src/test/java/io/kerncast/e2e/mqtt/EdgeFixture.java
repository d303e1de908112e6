package io.kerncast.e2e.mqtt;

import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.lab.mqtt.PacketBuilder;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.HexFormat;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The base of the groups of test cases that {@link OneEdgeTest} runs. Comments name the normative
 * statements that a test checks, by their numbers in MQTT 3.1.1 ("v3") and in MQTT 5.0 ("v5").
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
abstract class EdgeFixture {
  @Retention(RetentionPolicy.RUNTIME)
  @ParameterizedTest(name = "protocol level {0}")
  @ValueSource(ints = {Connect.V311, Connect.V5})
  @interface BothVersions {}

  static final String BROKER = "127.0.0.1";
  static final int PORT = 1883;
  static final String FRESH = "20 0000";
  static final String RESUMED = "20 0100";

  private static final AtomicInteger TESTS = new AtomicInteger();

  final Lab classLab = new Lab();
  final Host host;
  Lab lab;

  Edge edge;

  /** New for each test: a topic, the root of topics, and a client identifier. */
  String name;

  EdgeFixture(Host host) {
    this.host = host;
  }

  @BeforeEach
  void nameTest() {
    lab = new Lab();
    name = "t" + TESTS.incrementAndGet();
  }

  @AfterEach
  void endTest() {
    lab.close();
  }

  @AfterAll
  void endClass() {
    classLab.close();
  }

  MqttSocket open() {
    return lab.own(edge.open());
  }

  MqttSocket client(int version) {
    return client(new Connect(version, ""));
  }

  MqttSocket client(Connect connect) {
    return open().send(connect).expect(FRESH);
  }

  MqttSocket resume(Connect connect) {
    return open().send(connect).expect(RESUMED);
  }

  UdpClient udp() {
    return lab.own(
        new UdpClient(
            new LanHost(host, 0, 0),
            new InetSocketAddress(InetAddress.getLoopbackAddress(), 0),
            new InetSocketAddress(InetAddress.getLoopbackAddress(), Agent.DEFAULT_PORT)));
  }

  /** Sends 24 MB of plain messages, which is more than the edge's socket or a shared ring holds. */
  static void floodWhileStopped(Edge edge, UdpClient publisher, String topic) {
    edge.process().signal("STOP");
    try {
      for (int i = 0; i < 400; i++) {
        publisher.send("PUBLISH " + topic + " " + "x".repeat(60_000));
        // The answer shows that the agent has caught up.
        publisher.send("CHANNEL " + topic);
        publisher.expect("CHANNELACK " + topic + " 0");
      }
    } finally {
      edge.process().signal("CONT");
    }
  }

  /** As an MQTT string, in hex. */
  static String text(String value) {
    return HexFormat.of().formatHex(new PacketBuilder().text(value).bytes());
  }

  /** Only MQTT 5 gives a reason. */
  static void expectClosed(MqttSocket client, int version, String reasonCode) {
    if (version == Connect.V5) {
      client.expect("e0 " + reasonCode);
    }
    client.expect(MqttSocket.END);
  }
}
