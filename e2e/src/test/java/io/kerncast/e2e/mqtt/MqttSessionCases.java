package io.kerncast.e2e.mqtt;

import static io.kerncast.e2e.fixtures.LanFixture.eventually;
import static io.kerncast.lab.mqtt.Connect.V311;
import static io.kerncast.lab.mqtt.Connect.V5;
import static io.kerncast.lab.mqtt.MqttSocket.END;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Host;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.lab.mqtt.PacketBuilder;
import io.kerncast.lab.mqtt.Publish;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Connecting, sessions, keep-alive and wills. */
abstract class MqttSessionCases extends EdgeFixture {

  MqttSessionCases(Host host, Edge edge) {
    super(host);
    this.edge = edge;
  }

  @Test // v5 MQTT-3.1.3-6, MQTT-3.1.3-7, MQTT-3.2.2-16
  void anEmptyIdentifierGetsOneThatResumesItsSession() {
    MqttSocket first = open().send(new Connect(V5, "").lasting());
    String connAck = first.read();
    first.disconnect();
    int at = connAck.indexOf("120024") + 6;
    String id = new String(new PacketBuilder().hex(connAck.substring(at, at + 72)).bytes(), UTF_8);
    resume(new Connect(V5, id).lasting());
  }

  @Test // v3 MQTT-3.1.3-8
  void anEmptyIdentifierCannotHaveAPersistentSessionBeforeVersion5() {
    open().send(new Connect(V311, "").lasting()).expect("20 0002").expect(END);
  }

  @Test // v3 MQTT-3.1.3-9; v5 MQTT-3.1.3-8
  void anIdentifierMayHave1024Bytes() {
    client(new Connect(V311, "é".repeat(512)));
    open().send(new Connect(V311, "x".repeat(1025))).expect("20 0002").expect(END);
    open().send(new Connect(V5, "x".repeat(1025))).expect("20 0085").expect(END);
  }

  @Test // v3 MQTT-3.1.2-2
  void anUnknownVersionIsRefused() {
    open().send(new Connect(6, name)).expect("20 0001").expect(END);
  }

  @Test // v5 MQTT-4.12.0-1
  void enhancedAuthenticationIsRefused() {
    open().send(new Connect(V5, name).property("15" + text("SCRAM"))).expect("20 008c").expect(END);
  }

  @Test
  void aOneBytePropertyMayFollowALongOne() {
    String pair = "26" + text("k") + text("v".repeat(150));
    MqttSocket watcher = client(V5).subscribe(name, 0);
    client(new Connect(V5, name).property(pair + "1701").will(name, "gone", pair + "0101")).close();
    assertThat(watcher.take().properties()).contains(pair, "0101");
  }

  @Test
  void anMqtt31ClientMayResendItsSubscribeAndPubRel() {
    MqttSocket client = open().send("10 0f 00064d5149736470 03 82 0000 000163").expect(FRESH);
    client
        .send(new PacketBuilder().twoBytes(1).text(name).oneByte(0).packet(0x8A))
        .expect(client.subAck(0));
    client.step(0x6A, 9).expectStep(0x70, 9);
  }

  @Test
  void connAckStatesTheLimits() {
    assertThat(open().send(new Connect(V5, name).property("11 ffffffff")).read())
        .startsWith(FRESH)
        .contains("2700200000", "220040", "1100278d00")
        .doesNotContain("2a00");
  }

  @BothVersions // v3 MQTT-3.2.0-1; v5 MQTT-3.2.0-1
  void packetsMayFollowConnectAtOnce(int version) {
    MqttSocket client = open().send(new Connect(version, name).lasting());
    client.ask(name, 1, "").send(Publish.of(name, "early", 0)).send("c0 00");
    client.expect(FRESH).expect(client.subAck(1));
    assertThat(client.take().payload()).isEqualTo("early");
    client.expect("d0 ");
  }

  // v3 MQTT-3.1.2-4, MQTT-3.1.2-5, MQTT-3.1.2-6, MQTT-3.2.2-2, MQTT-3.2.2-3
  // v5 MQTT-3.1.2-4, MQTT-3.1.2-5, MQTT-3.1.2-23, MQTT-3.2.2-2, MQTT-3.2.2-3, MQTT-4.5.0-1
  @BothVersions
  void aPersistentSessionKeepsItsSubscriptionsAndMessagesUntilACleanStart(int version) {
    client(new Connect(version, name).lasting()).subscribe(name, 1).disconnect();
    long offline = edge.drops("offline");
    MqttSocket publisher = client(version).publish(name, "0", 0).publish(name, "1", 1);
    assertThat(edge.drops("offline")).isEqualTo(offline + 1);

    MqttSocket back = resume(new Connect(version, name).lasting());
    assertThat(back.take()).isEqualTo(Publish.of(name, "1", 1));
    back.expectNothing().disconnect();

    long ended = edge.drops("session_ended");
    publisher.publish(name, "2", 1);
    MqttSocket clean = client(new Connect(version, name));
    publisher.publish(name, "3", 1);
    clean.expectNothing().disconnect();
    assertThat(edge.drops("session_ended")).isEqualTo(ended + 1);
    client(new Connect(version, name).lasting());
  }

  @BothVersions // v3 MQTT-3.1.4-2; v5 MQTT-3.1.4-3
  void aSecondConnectionTakesTheSessionOver(int version) {
    MqttSocket first = client(new Connect(version, name).lasting()).subscribe(name, 1);
    MqttSocket second = resume(new Connect(version, name).lasting());
    expectClosed(first, version, "8e");
    client(version).publish(name, "m", 1);
    assertThat(second.take().payload()).isEqualTo("m");
  }

  @Test
  void disconnectMayShortenASessionButNotBeginOne() {
    client(new Connect(V5, name).lasting()).send("e0 07 00 05 1100000000").expect(END);
    MqttSocket brief = client(new Connect(V5, name).resuming());
    expectClosed(brief.send("e0 07 00 05 1100000e10"), V5, "82");
    client(new Connect(V5, name).resuming());
  }

  @Test // v3 MQTT-3.1.2-24, MQTT-3.1.2-8; v5 MQTT-3.1.2-22, MQTT-3.1.2-8, MQTT-3.12.4-1
  void silenceForOneAndAHalfKeepAlivesEndsTheConnectionAndPublishesTheWill() {
    MqttSocket watcher = client(V5).subscribe(name, 1);
    long start = System.nanoTime();
    MqttSocket current =
        client(new Connect(V5, "").keepAlive(1).will(name, "5", "")).expectNothing();
    MqttSocket old = client(new Connect(V311, "").keepAlive(1).will(name, "3", "")).expectNothing();

    Publish firstWill = watcher.take();

    assertThat(since(start)).isGreaterThan(Duration.ofMillis(1500));
    assertThat(List.of(firstWill, watcher.take()))
        .map(will -> will.numbered(1))
        .containsExactlyInAnyOrder(Publish.of(name, "5", 1), Publish.of(name, "3", 1));
    expectClosed(current, V5, "8d");
    expectClosed(old, V311, "");
  }

  @BothVersions // v3 MQTT-3.1.2-10; v5 MQTT-3.1.2-10, MQTT-3.14.4-3
  void disconnectDiscardsTheWill(int version) {
    MqttSocket watcher = client(version).subscribe(name, 1);
    client(new Connect(version, name).will(name, "gone", "")).disconnect();
    watcher.expectNothing();
  }

  @Test // v5 MQTT-3.1.2-8
  void disconnectWithAnotherReasonKeepsTheWillAndItsProperties() {
    MqttSocket watcher = client(V5).subscribe(name, 1);
    String type = "03" + text("text/plain");
    client(new Connect(V5, name).will(name, "gone", type)).send("e0 01 04").expect(END);
    assertThat(watcher.take()).isEqualTo(Publish.of(name, "gone", 1).with(type));
  }

  @BothVersions // v3 MQTT-3.1.2-16, MQTT-3.1.2-17; v5 MQTT-3.1.2-14, MQTT-3.1.2-15
  void aWillIsRetainedOnlyIfItSaysSo(int version) {
    MqttSocket watcher = client(version).subscribe(name + "/+", 1);
    client(new Connect(version, "").will(name + "/kept", "gone", "").flags(0x20)).close();
    client(new Connect(version, "").will(name + "/not", "gone", "")).close();
    watcher.take();
    watcher.take();
    MqttSocket late = client(version).subscribe(name + "/+", 1);
    assertThat(late.take()).isEqualTo(Publish.of(name + "/kept", "gone", 1).retained());
    late.expectNothing();
  }

  @Test // v5 MQTT-3.1.3-9, MQTT-3.1.2-8
  void aDelayedWillIsPublishedUnlessItsClientReturns() {
    MqttSocket watcher = client(V5).subscribe(name, 1);
    client(new Connect(V5, name).lasting().will(name, "cancelled", "18 00000001"));
    resume(new Connect(V5, name).lasting());
    MqttSocket other = client(new Connect(V5, "").lasting().will(name, "due", "18 00000001"));
    long start = System.nanoTime();
    other.close();
    assertThat(watcher.take().payload()).isEqualTo("due");
    assertThat(since(start)).isGreaterThan(Duration.ofMillis(900));
    watcher.expectNothing();
  }

  @Test
  void subscriptionsToOneFilterShareOneAtTheKernelBrokerWhileAnySessionHasIt() {
    UdpClient udp = udp();
    MqttSocket first = client(V311).subscribe(name, 0);
    client(new Connect(V5, name).lasting()).subscribe(name, 1).disconnect();
    assertThat(udp.row(name)).startsWith("1 ");
    first.unsubscribe(name);
    assertThat(udp.row(name)).startsWith("1 ");
    client(new Connect(V5, name));
    eventually(() -> assertThat(udp.row(name)).matches("|0 .*"));
  }

  private static Duration since(long startNanos) {
    return Duration.ofNanos(System.nanoTime() - startNanos);
  }
}
