package io.kerncast.e2e.mqtt;

import static io.kerncast.e2e.mqtt.EdgeFixture.BROKER;
import static io.kerncast.e2e.mqtt.EdgeFixture.FRESH;
import static io.kerncast.lab.mqtt.Connect.V5;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.kerncast.e2e.compatibility.ReleasedBuild;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.lab.mqtt.PacketBuilder;
import io.kerncast.lab.mqtt.Publish;
import io.kerncast.lab.mqtt.TopicSweep;
import io.kerncast.linux.NetworkNamespace;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;

/**
 * More topics and filters than the broker's defaults and a client's streams allow, on two edges. An
 * edge of the last release runs beside them, as during a rolling update.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class FleetTest {
  private final Lab lab = new Lab();
  private Agent agent;
  private Edge a;
  private Edge b;
  private Edge released;

  @BeforeAll
  void start() {
    assumeTrue(NetworkNamespace.isPermitted(), "network namespaces need root");
    Host host = lab.host();
    agent =
        Agent.start(
            host,
            lab.file(
                Yaml.broker("") + Yaml.resource("Topic", "closed", "allowPublish: [10.9.9.9/32]")));
    a = Edge.launch(host, List.of(), BROKER, 1883);
    b = Edge.launch(host, List.of(), BROKER, 2883);
    released = Edge.launch(ReleasedBuild.kerncast(), host, List.of(), BROKER, 3883).awaitReady();
    List.of(a, b).forEach(edge -> edge.awaitReady().awaitPeers(1));
  }

  @AfterAll
  void end() {
    lab.close();
  }

  private MqttSocket at(Edge edge) {
    return lab.own(edge.open()).send(new Connect(V5, "")).expect(FRESH);
  }

  @Test
  void fiftyThousandTopicsShareAFewStreamsAndKeepTheirAccessLists() {
    MqttSocket publisher = at(a);
    MqttSocket backEnd = at(b).subscribe("telemetry/#", 1);
    long before = a.metric("multiplexed_total");
    TopicSweep.run(publisher, backEnd, "telemetry", 50_000);
    assertThat(a.metric("multiplexed_total") - before).isGreaterThan(45_000);
    assertThat(agent.copies("shared_memory")).isGreaterThanOrEqualTo(45_000);

    MqttSocket old = at(released).subscribe("late/+", 1);
    backEnd.subscribe("closed", 1).subscribe("late/+", 1);
    publisher.publish("closed", "barred", 1).publish("late/a", "m", 1);
    assertThat(List.of(backEnd.take().payload(), old.take().payload())).containsOnly("m");
    backEnd.expectNothing();
  }

  @Test
  void twentyThousandDevicesFiltersAreGrantedAndServed() {
    List<MqttSocket> gateways = new ArrayList<>();
    for (int first = 0; first < 20_000; first += 1000) {
      gateways.add(at(b).send(subscribeToThousand(first)).expect("90 000100" + "01".repeat(1000)));
    }
    assertThat(b.metric("broker_subscriptions")).isLessThan(2000);
    at(a)
        .publish("devices/nobody/in", "no", 1)
        .publish("devices/0/in", "first", 1)
        .publish("devices/19999/in", "last", 1);
    assertThat(gateways.getFirst().take().payload()).isEqualTo("first");
    assertThat(gateways.getLast().take().payload()).isEqualTo("last");
    gateways.forEach(gateway -> gateway.expectNothing().disconnect());
  }

  /** The broker sends 100 errors a second, so asking it for each would take ten seconds. */
  @Test
  void atALowLimitOfTheBrokersTheOtherFiltersAreRefusedWithoutAskingForEach() {
    Host host = lab.host();
    Agent.start(
        host, lab.file(Yaml.broker("dataPath: Socket, limits: {subscriptionsPerSource: 16}")));
    Edge edge = Edge.start(host, BROKER, 1883);
    String subAck = at(edge).send(subscribeToThousand(0)).read();
    assertThat(subAck).matches("90 000100(01){11,12}(97){988,989}");
    assertThat(
            edge.process().output().lines().filter(line -> line.contains("subscriptionsPerSource")))
        .hasSizeBetween(1, 100);
  }

  private static byte[] subscribeToThousand(int first) {
    PacketBuilder subscribe = new PacketBuilder().hex("0001 00");
    IntStream.range(first, first + 1000)
        .forEach(i -> subscribe.text("devices/" + i + "/in").oneByte(0x21));
    return subscribe.packet(0x82);
  }

  @Test
  void anEdgeOfTheReleaseExchangesMessagesWithNewOnesAndFeedsTheirGroups() {
    MqttSocket worker = at(b).subscribe("$share/g/mixed", 1);
    MqttSocket old = at(released).subscribe("mixed", 1);
    lab.own(a.open()).send(new Connect(V5, "named")).expect(FRESH).publish("mixed", "new", 1);
    assertThat(List.of(worker.take().payload(), old.take().payload())).containsOnly("new");
    at(released).publish(Publish.of("mixed", "old", 1).retained());
    assertThat(List.of(worker.take().payload(), old.take().payload())).containsOnly("old");
    assertThat(at(a).subscribe("mixed", 0).take())
        .isEqualTo(Publish.of("mixed", "old", 0).retained());
    worker.expectNothing();
    assertThat(released.drops("malformed")).isZero();
  }
}
