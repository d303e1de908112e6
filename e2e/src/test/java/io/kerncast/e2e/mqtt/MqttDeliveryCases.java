package io.kerncast.e2e.mqtt;

import static io.kerncast.e2e.fixtures.LanFixture.eventually;
import static io.kerncast.lab.mqtt.Connect.V311;
import static io.kerncast.lab.mqtt.Connect.V5;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.lab.Host;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.Mosquitto;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.lab.mqtt.PacketBuilder;
import io.kerncast.lab.mqtt.Publish;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** QoS, filters, retained messages, and MQTT 5's options and properties. */
abstract class MqttDeliveryCases extends EdgeFixture {
  private static final int NO_LOCAL = 0x04;
  private static final int RETAIN_AS_PUBLISHED = 0x08;
  private static final int RETAINED_IF_NEW = 0x10;
  private static final int NO_RETAINED = 0x20;

  MqttDeliveryCases(Host host, Edge edge) {
    super(host);
    this.edge = edge;
  }

  @BothVersions // v3 MQTT-3.3.4-1, MQTT-3.3.1-3; v5 MQTT-3.3.4-1, MQTT-3.3.1-3, MQTT-3.8.4-8
  void aMessageArrivesAtTheLowerOfTheTwoQosLevels(int version) {
    MqttSocket publisher = client(version);
    for (int granted = 0; granted <= 2; granted++) {
      MqttSocket subscriber = client(version).subscribe(name, granted);
      for (int qos = 0; qos <= 2; qos++) {
        Publish sent = Publish.of(name, "m", qos).numbered(77);
        publisher.publish(qos > 0 ? sent.repeated() : sent);
        assertThat(subscriber.take().numbered(1))
            .isEqualTo(Publish.of(name, "m", Math.min(qos, granted)));
      }
      subscriber.expectNothing().disconnect();
    }
  }

  @BothVersions // v5 MQTT-4.3.3-10, MQTT-4.3.3-11, MQTT-4.3.3-12
  void aRepeatAtQos2IsNotDeliveredUntilItsIdentifierIsReleased(int version) {
    MqttSocket subscriber = client(version).subscribe(name, 0);
    Publish sent = Publish.of(name, "once", 2).numbered(9);
    client(new Connect(version, name).lasting()).send(sent).expectStep(0x50, 9).close();
    MqttSocket publisher = resume(new Connect(version, name).lasting()).publish(sent.repeated());
    publisher.publish(Publish.of(name, "new", 2).numbered(9));
    assertThat(List.of(subscriber.take().payload(), subscriber.take().payload()))
        .containsExactly("once", "new");
    subscriber.expectNothing();
    assertThat(publisher.step(0x62, 9).read()).isEqualTo(version == V5 ? "70 00099200" : "70 0009");
  }

  @BothVersions // v3 MQTT-3.3.1-1; v5 MQTT-3.3.1-1, MQTT-4.4.0-1, MQTT-4.3.3-6, MQTT-4.6.0-5
  void whatIsUnacknowledgedComesAgainInOrderUnderItsIdentifier(int version) {
    MqttSocket first = client(new Connect(version, name).lasting()).subscribe(name, 2);
    client(version).publish(name, "a", 2).publish(name, "b", 1).publish(name, "c", 2);
    List<Publish> sent = List.of(first.peek(), first.peek(), first.peek());
    int released = sent.getFirst().packetId();
    first.step(0x50, released).expectStep(0x62, released).close();

    MqttSocket second = resume(new Connect(version, name).lasting());
    assertThat(List.of(second.read(), second.read(), second.read()))
        .containsOnlyOnce("62 %04x".formatted(released))
        .filteredOn(packet -> packet.startsWith("3"))
        .containsExactly(
            hex(sent.get(1).repeated(), version), hex(sent.get(2).repeated(), version));
    int last = sent.get(2).packetId();
    second.step(0x70, released).step(0x40, sent.get(1).packetId());
    second.step(0x50, last).expectStep(0x62, last).step(0x70, last).disconnect();
    resume(new Connect(version, name).lasting()).expectNothing();
  }

  @Test // v5 MQTT-4.3.3-6
  void aMessageThatIsAnsweredBeforeItIsSentAgainIsNotSentAgain() {
    MqttSocket first = client(new Connect(V5, name).lasting()).subscribe(name, 2);
    client(V5).publish(name, "a", 1).publish(name, "b", 2).publish(name, "c", 1);
    List<Integer> ids =
        List.of(first.peek().packetId(), first.peek().packetId(), first.peek().packetId());
    MqttSocket second = resume(new Connect(V5, name).lasting().property("21 0001"));
    assertThat(second.peek().payload()).isEqualTo("a");
    second.step(0x50, ids.get(1)).expectStep(0x62, ids.get(1)).step(0x70, ids.get(1));
    second.step(0x40, ids.get(2)).step(0x40, ids.get(0)).expectNothing();
  }

  private static String hex(Publish small, int version) {
    String all = HexFormat.of().formatHex(small.packet(version));
    return all.substring(0, 2) + " " + all.substring(4);
  }

  @Test // v5 MQTT-4.4.0-2
  void aMessageThatTheClientRefusesIsNotSentAgain() {
    MqttSocket subscriber = client(new Connect(V5, name).lasting()).subscribe(name, 2);
    client(V5).publish(name, "a", 1).publish(name, "b", 2);
    long refused = edge.drops("refused_by_client");
    subscriber.send("40 03 %04x 80".formatted(subscriber.peek().packetId()));
    subscriber.send("50 03 %04x 80".formatted(subscriber.peek().packetId())).disconnect();
    resume(new Connect(V5, name).lasting()).expectNothing();
    assertThat(edge.drops("refused_by_client")).isEqualTo(refused + 2);
  }

  @Test // v5 MQTT-3.3.4-9, MQTT-3.3.4-10, MQTT-4.9.0-2
  void noMoreThanTheReceiveMaximumAreInFlight() {
    MqttSocket subscriber = client(new Connect(V5, "").property("21 0002")).subscribe(name, 2);
    client(V5).publish(name, "a", 2).publish(name, "b", 1).publish(name, "c", 1);
    int first = subscriber.peek().packetId();
    subscriber.peek();
    subscriber.expectNothing().step(0x50, first).expectStep(0x62, first).expectNothing();
    assertThat(subscriber.step(0x70, first).peek().payload()).isEqualTo("c");
  }

  @Test // v5 MQTT-3.1.2-24, MQTT-3.1.2-25
  void aPacketOverTheClientsMaximumIsDiscarded() {
    MqttSocket subscriber =
        client(new Connect(V5, name).property("27 00000064")).subscribe(name, 1);
    String fits = "x".repeat(100 - Publish.of(name, "", 1).packet(V5).length);
    long before = edge.drops("too_large");
    client(V5).publish(name, fits + "x", 1).publish(name, fits, 1);
    assertThat(subscriber.take().payload()).isEqualTo(fits);
    assertThat(edge.drops("too_large")).isEqualTo(before + 1);
  }

  @ParameterizedTest // v5 MQTT-3.3.2-3, MQTT-4.7.2-1, MQTT-4.7.3-4, MQTT-1.5.4-3
  @CsvSource({
    "w/#, w, x",
    "w/+, w/, w",
    "w/+/c, w/b/c, w/b/b/c",
    "+/w, /w, $SYS/w",
    "$SYS/#, $SYS/w, SYS/w",
    "Case, Case, case",
    "\uFEFFmark, \uFEFFmark, mark",
    "odd\uFFFD, odd\uFFFD, odd?"
  })
  void aFilterMatchesByLevels(String filter, String matching, String other) {
    MqttSocket subscriber = client(V5).subscribe(filter, 0);
    client(V311).publish(other, "no", 1).publish(matching, "yes", 1);
    assertThat(subscriber.take()).isEqualTo(Publish.of(matching, "yes", 0));
    subscriber.expectNothing();
  }

  @Test // v3 MQTT-3.3.5-1; v5 MQTT-3.3.4-2, MQTT-3.3.4-3, MQTT-3.3.4-4
  void overlappingSubscriptionsGiveOneCopyAtTheHighestQosWithEveryIdentifier() {
    MqttSocket subscriber = client(V5);
    subscriber.ask(name + "/#", 0, "0b 07").expect(subscriber.subAck(0));
    subscriber.ask(name + "/+", 1, "0b ffffff7f").expect(subscriber.subAck(1));
    client(V311).publish(name + "/a", "m", 2);
    Publish got = subscriber.take();
    assertThat(got.qos()).isOne();
    assertThat(got.properties()).isIn("0b070bffffff7f", "0bffffff7f0b07");
    subscriber.expectNothing();
  }

  @Test // v5 MQTT-3.8.4-2, MQTT-3.8.4-5, MQTT-3.8.4-6, MQTT-3.9.3-1
  void subAckHasACodeForEachFilterInOrder() {
    PacketBuilder filters = new PacketBuilder().text("a").oneByte(2).text("$kerncast/#").oneByte(0);
    byte[] asked = filters.text("b").oneByte(1).bytes();
    client(V5)
        .send(new PacketBuilder().hex("1234 00").raw(asked).packet(0x82))
        .expect("90 123400028701");
    client(V311)
        .send(new PacketBuilder().hex("1234").raw(asked).packet(0x82))
        .expect("90 1234028001");
  }

  @BothVersions // v5 MQTT-3.10.4-1, MQTT-3.10.4-2, MQTT-3.10.4-5
  void unsubscribeEndsOnlyTheSameFilter(int version) {
    MqttSocket subscriber = client(version).subscribe(name + "/+", 0);
    MqttSocket publisher = client(version);
    assertThat(subscriber.unsubscribe(name + "/#"))
        .isEqualTo(version == V5 ? "b0 00010011" : "b0 0001");
    publisher.publish(name + "/a", "m", 1);
    subscriber.take();
    assertThat(subscriber.unsubscribe(name + "/+"))
        .isEqualTo(version == V5 ? "b0 00010000" : "b0 0001");
    publisher.publish(name + "/a", "m", 1);
    subscriber.expectNothing();
  }

  @BothVersions // v5 MQTT-4.8.2-1, MQTT-4.8.2-2
  void membersOfASharedSubscriptionTakeTurnsAndGetNoRetainedMessage(int version) {
    MqttSocket publisher = client(version).publish(Publish.of(name, "old", 1).retained());
    String group = "$share/workers/" + name;
    MqttSocket first = client(version).subscribe(group, 1);
    MqttSocket second = client(version).subscribe(group, 1);
    publisher.publish(name, "1", 1).publish(name, "2", 1);
    assertThat(List.of(first.take().payload(), second.take().payload())).containsExactly("1", "2");
    first.expectNothing();
    for (String bad : List.of("$share/workers", "$share//t", "$share/+/t", "$share/workers/")) {
      second.ask(bad, 0, "").expect(second.subAck(version == V5 ? 0x8F : 0x80));
    }
    second.ask("$share/g/$kerncast/#", 0, "").expect(second.subAck(version == V5 ? 0x87 : 0x80));
  }

  @Test // v5 MQTT-3.8.3-4
  void aSharedSubscriptionCannotHaveNoLocal() {
    expectClosed(client(V5).ask("$share/group/t", 0x04, ""), V5, "82");
  }

  @Test
  void aMosquittoBridgeWithItsDefaultsHasNoEchoAndKeepsTheRetainFlag() {
    MqttSocket here = client(V5).subscribe(name + "/+", 0x08 | 1);
    MqttSocket state = client(V5).subscribe("$SYS/broker/connection/+/state", 0);
    Mosquitto other =
        Mosquitto.start(
            lab,
            host,
            3883,
            "connection %s\naddress 127.0.0.1:%d\ntopic %s/# both 1".formatted(name, PORT, name));
    MqttSocket there =
        lab.own(other.open())
            .send(new Connect(V5, ""))
            .expect(FRESH)
            .subscribe(name + "/+", 0x08 | 1);
    Publish connected = state.take();
    assertThat(connected.payload()).isEqualTo("1");

    // The bridge has subscribed by the time that its first message arrives.
    Publish up = Publish.of(name + "/up", "m", 1).retained();
    lab.own(other.open()).send(new Connect(V5, "")).expect(FRESH).publish(up);
    assertThat(List.of(here.take().numbered(1), there.take().numbered(1))).containsOnly(up);
    Publish down = Publish.of(name + "/down", "m", 1).retained();
    client(V5).publish(down);
    assertThat(List.of(here.take().numbered(1), there.take().numbered(1))).containsOnly(down);
    assertThat(other.process().output()).doesNotContain("Refused");

    // Its will is retained, and other tests subscribe under $SYS.
    other.process().close();
    assertThat(state.take().payload()).isEqualTo("0");
    client(V5).publish(Publish.of(connected.topic(), "", 1).retained());
  }

  @Test
  void plainMessagesThatOverrunTheEdgesRingAreCounted() {
    client(V5).subscribe(name, 0);
    long before = edge.drops("ring_overrun");
    floodWhileStopped(edge, udp(), name);
    eventually(() -> assertThat(edge.drops("ring_overrun") - before).isGreaterThan(100));
  }

  @Test // v3 MQTT-3.3.5-2
  void clientsCannotReachTheEdgesOwnTopics() {
    Publish forbidden = Publish.of("$kerncast/mqtt/other", "m", 1);
    long before = edge.drops("reserved_topic");
    client(V5).send(forbidden).expect("40 000187").expectNothing();
    expectClosed(client(V311).send(forbidden), V311, "");
    assertThat(edge.drops("reserved_topic")).isEqualTo(before + 2);
    open().send(new Connect(V5, "").will(forbidden.topic(), "m", "")).expect("20 0087");
  }

  // v3 MQTT-3.3.1-5, MQTT-3.3.1-6, MQTT-3.3.1-8, MQTT-3.3.1-10, MQTT-3.3.1-11, MQTT-3.3.1-12
  // v5 MQTT-3.3.1-5, MQTT-3.3.1-6, MQTT-3.3.1-7, MQTT-3.3.1-8, MQTT-3.3.1-9, MQTT-3.3.1-12
  @BothVersions
  void theLastRetainedMessageGoesToNewSubscriptionsUntilAnEmptyOne(int version) {
    MqttSocket early = client(version).subscribe(name, 0);
    MqttSocket publisher = client(version).publish(Publish.of(name, "old", 1).retained());
    publisher.publish(Publish.of(name, "new", 1).retained()).publish(name, "passing", 1);
    assertThat(early.take()).isEqualTo(Publish.of(name, "old", 0));

    MqttSocket late = client(version).subscribe(name + "/#", 2);
    assertThat(late.take()).isEqualTo(Publish.of(name, "new", 1).retained());
    late.expectNothing();

    publisher.publish(Publish.of(name, "", 1).retained());
    assertThat(late.take()).isEqualTo(Publish.of(name, "", 1).numbered(2));
    client(version).subscribe(name, 0).expectNothing();
  }

  @Test // v5 MQTT-3.3.1-10, MQTT-3.3.1-11, MQTT-3.8.4-3, MQTT-3.8.4-4
  void retainHandlingSaysWhenRetainedMessagesAreSent() {
    client(V5).publish(Publish.of(name, "m", 1).retained());
    client(V5).subscribe(name, NO_RETAINED).expectNothing();
    MqttSocket subscriber = client(V5).subscribe(name, RETAINED_IF_NEW);
    assertThat(subscriber.take().qos()).isZero();
    subscriber.subscribe(name, RETAINED_IF_NEW).expectNothing();
    assertThat(subscriber.subscribe(name, 1).take().qos()).isOne();
    subscriber.expectNothing();
  }

  @Test // v5 MQTT-3.3.1-13
  void retainAsPublishedKeepsTheFlag() {
    MqttSocket subscriber = client(V5).subscribe(name, RETAIN_AS_PUBLISHED);
    client(V5).publish(Publish.of(name, "a", 0).retained()).publish(name, "b", 0);
    assertThat(List.of(subscriber.take().retain(), subscriber.take().retain()))
        .containsExactly(true, false);
  }

  @Test // v5 MQTT-3.8.3-3
  void noLocalSkipsTheClientsOwnMessages() {
    MqttSocket client = client(V5).subscribe(name, NO_LOCAL).publish(name, "own", 1);
    client(V5).publish(name, "other", 1);
    assertThat(client.take().payload()).isEqualTo("other");
  }

  @Test // v5 MQTT-3.3.2-15, MQTT-3.3.2-16, MQTT-3.3.2-17, MQTT-3.3.2-18, MQTT-3.3.2-20
  void propertiesReachSubscribersOfVersion5Only() {
    String pairs =
        "26" + text("k") + text("2") + "26" + text("a") + text("é") + "26" + text("k") + text("1");
    List<String> all = List.of("0101", "03" + text("a/b"), "08" + text("re"), "09000200ff", pairs);
    MqttSocket current = client(V5).subscribe(name, 0);
    MqttSocket old = client(V311).subscribe(name, 0);
    client(V5).publish(Publish.of(name, "m", 0).with(String.join("", all)));
    assertThat(current.take().properties()).contains(all).hasSameSizeAs(String.join("", all));
    assertThat(old.take()).isEqualTo(Publish.of(name, "m", 0));
  }

  @ParameterizedTest // v5 MQTT-3.3.2-4
  @ValueSource(ints = {10, 200, 20_000})
  void aShortPropertyAfterLongOnesIsNotTakenForPayload(int bytes) {
    MqttSocket subscriber = client(V5).subscribe(name, 0);
    String type = "03" + text("x".repeat(bytes));
    MqttSocket publisher = client(V5).publish(Publish.of(name, "m", 0).with(type + "0101"));
    Publish got = subscriber.take();
    assertThat(got.payload()).isEqualTo("m");
    assertThat(got.properties()).isIn(type + "0101", "0101" + type);
    publisher.publish(Publish.of(name, "", 0).with(type + "23 0001"));
    assertThat(subscriber.take()).isEqualTo(Publish.of(name, "", 0).with(type));
  }

  @Test // v5 MQTT-3.3.2-5, MQTT-3.3.2-6
  void aMessageAgesWhileItWaits() {
    client(new Connect(V5, name).lasting()).subscribe(name, 1).disconnect();
    long before = edge.drops("expired");
    client(V5)
        .publish(Publish.of(name, "lasting", 1).with("02 00000e10"))
        .publish(Publish.of(name, "brief", 1).retained().with("02 00000001"));
    eventually(() -> assertThat(edge.drops("expired")).isEqualTo(before + 2));
    MqttSocket back = resume(new Connect(V5, name).lasting());
    Publish got = back.take();
    assertThat(got.payload()).isEqualTo("lasting");
    assertThat(Integer.parseInt(got.properties().substring(2), 16)).isBetween(3500, 3599);
    back.subscribe(name, 1).expectNothing();
  }

  @Test // v5 MQTT-3.3.2-7, MQTT-3.3.2-12, MQTT-3.1.2-27
  void anAliasStandsForItsLastTopicOnItsOwnConnection() {
    MqttSocket subscriber = client(V5).subscribe(name + "/+", 0);
    MqttSocket publisher = client(new Connect(V5, name).lasting());
    for (String topic : List.of(name + "/a", name + "/b")) {
      publisher.publish(Publish.of(topic, "set", 0).with("23 0040"));
      publisher.publish(Publish.of("", "used", 0).with("23 0040"));
      assertThat(List.of(subscriber.take(), subscriber.take()))
          .containsExactly(Publish.of(topic, "set", 0), Publish.of(topic, "used", 0));
    }
    MqttSocket again = resume(new Connect(V5, name).lasting());
    expectClosed(again.send(Publish.of("", "m", 0).with("23 0040")), V5, "82");
  }

  @BothVersions
  void aPacketOfTheLargestSizeArrivesWhole(int version) {
    MqttSocket subscriber = client(version).subscribe(name, 1);
    int room = (2 << 20) - Publish.of(name, "", 1).packet(version).length - 2;
    String payload = "0123456789".repeat(room / 10 + 1).substring(0, room);
    assertThat(Publish.of(name, payload, 1).packet(version)).hasSize(2 << 20);
    client(version).publish(name, payload, 1).publish(name, "next", 1);
    assertThat(subscriber.take().payload().equals(payload)).isTrue();
    assertThat(subscriber.take().payload()).isEqualTo("next");
  }

  @Test
  void aPacketMayComeAByteAtATime() {
    MqttSocket subscriber = client(V5).subscribe(name, 0);
    MqttSocket publisher = client(V5);
    for (byte each : Publish.of(name, "x".repeat(200), 0).packet(V5)) {
      publisher.send(new byte[] {each});
    }
    assertThat(subscriber.take().payload()).isEqualTo("x".repeat(200));
  }
}
