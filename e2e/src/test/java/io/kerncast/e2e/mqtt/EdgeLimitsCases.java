package io.kerncast.e2e.mqtt;

import static io.kerncast.e2e.fixtures.LanFixture.eventually;
import static io.kerncast.lab.mqtt.Connect.V311;
import static io.kerncast.lab.mqtt.Connect.V5;
import static io.kerncast.lab.mqtt.MqttSocket.END;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.lab.mqtt.PacketBuilder;
import io.kerncast.lab.mqtt.Publish;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Each limit holds, is reported, and costs the other clients nothing. The edge has 8 MiB. */
abstract class EdgeLimitsCases extends EdgeFixture {
  private static final int MEBIBYTE = 1 << 20;

  EdgeLimitsCases(Host host) {
    super(host);
  }

  @BeforeAll
  void startEdge() {
    edge =
        Edge.start(
            host,
            BROKER,
            PORT,
            "--max-connections=20",
            "--max-packet-size=" + MEBIBYTE,
            "--max-queued-messages=100",
            "--max-queued-bytes=" + MEBIBYTE,
            "--memory=" + 8 * MEBIBYTE);
    classLab.own(edge.process());
  }

  @AfterEach
  void allMemoryComesBack() {
    lab.close();
    eventually(
        () ->
            assertThat(List.of("queues", "sessions", "intake", "retained"))
                .allSatisfy(pool -> assertThat(edge.memory(pool)).as(pool).isZero()));
  }

  @ParameterizedTest
  @CsvSource({"1, 100", "100000, 10"})
  void anOfflineQueueKeepsItsOldestMessages(int bytes, int kept) {
    client(new Connect(V5, name).lasting()).subscribe(name, 1).disconnect();
    long before = edge.drops("queue_full");
    MqttSocket publisher = client(V5);
    IntStream.range(0, kept + 5).forEach(i -> publisher.publish(name, i + " ".repeat(bytes), 1));
    assertThat(edge.drops("queue_full")).isEqualTo(before + 5);
    edge.process().awaitOutput("Client " + name + " loses messages: its queue is full");
    MqttSocket back = resume(new Connect(V5, name).resuming());
    for (int i = 0; i < kept; i++) {
      assertThat(back.take().payload().strip()).isEqualTo(Integer.toString(i));
    }
    back.expectNothing();
  }

  @Test
  void subscribersThatNeverReadShareOnePoolAndCostOthersNothing() {
    IntStream.range(0, 8).forEach(i -> client(V311).subscribe(name + "/" + i, 0));
    MqttSocket reader = client(V311).subscribe(name + "/+", 0);
    MqttSocket publisher = client(V311);
    client(new Connect(V5, name).lasting()).subscribe("away", 1).disconnect();
    publisher.publish("away", "kept", 1);
    long before = edge.drops("memory_full");
    String padding = " ".repeat(100_000);
    for (int i = 0; i < 800; i++) {
      publisher.publish(name + "/" + i % 8, i + padding, 1);
      assertThat(reader.take().payload()).startsWith(i + " ");
    }
    assertThat(edge.drops("memory_full")).isGreaterThan(before);
    assertThat(edge.memory("queues")).isLessThanOrEqualTo(3 * MEBIBYTE);
    assertThat(resume(new Connect(V5, name).resuming()).take().payload()).isEqualTo("kept");
  }

  @Test
  void aRetainedMessageThatDoesNotFitIsRefused() {
    Publish first = Publish.of(name, "x".repeat(600_000), 1).retained();
    Publish second = Publish.of(name + "/2", first.payload(), 2).retained();
    MqttSocket publisher = client(V5).publish(first).publish(first);
    publisher.send(second).expect("50 000197");
    expectClosed(client(V311).send(second), V311, "");
    assertThat(edge.drops("retained_full")).isEqualTo(2);
    // v5 MQTT-4.3.3-9: the identifier of the refused one is free again.
    publisher.publish(Publish.of(name, "", 2).retained()).publish(second);
    assertThat(edge.memory("retained")).isGreaterThan(600_000);
    publisher.publish(Publish.of(second.topic(), "", 1).retained());
  }

  @ParameterizedTest
  @CsvSource({"0", "1"})
  void moreRetainedMessagesThanAQueueHoldsAllReachANewSubscription(int qos) {
    MqttSocket publisher = client(V5);
    List<String> topics = IntStream.range(1000, 1500).mapToObj(i -> name + "/" + i).toList();
    topics.forEach(topic -> publisher.publish(Publish.of(topic, "m", 1).retained()));
    MqttSocket subscriber = client(V5).subscribe(name + "/#", qos);
    assertThat(topics.stream().map(_ -> subscriber.take().topic()).toList()).isEqualTo(topics);
    subscriber.disconnect();
    topics.forEach(topic -> publisher.publish(Publish.of(topic, "", 1).retained()));
  }

  @Test
  void aPacketMayHaveAThousandFilters() {
    PacketBuilder filters = new PacketBuilder().hex("0001 00");
    IntStream.range(0, 1000).forEach(_ -> filters.text("f"));
    MqttSocket client = client(V5).send(filters.packet(0xA2)).expect("b0 ");
    expectClosed(client.send(filters.text("f").packet(0xA2)), V5, "97");
  }

  @Test
  void subscriptionsBeyondASessionsShareOrTheWholePoolAreRefused() {
    String deep = "/".repeat(3500);
    MqttSocket client = client(V5).subscribe(name, 0).subscribe(deep, 0);
    client.ask(deep + "/", 0, "").expect(client.subAck(0x97));
    IntStream.range(0, 3).forEach(_ -> client(V5).subscribe(deep, 0));
    MqttSocket last = client(V5);
    last.ask(deep, 0, "").expect(last.subAck(0x97));
    assertThat(client.publish(name, "m", 0).take().payload()).isEqualTo("m");
  }

  @Test
  void aConnectionBeyondTheLimitIsRefusedUnlessItTakesOver() {
    IntStream.range(0, 20).forEach(i -> client(new Connect(V5, name + "-" + i)));
    open().send(new Connect(V5, name)).expect("20 0089").expect(END);
    open().send(new Connect(V311, name)).expect("20 0003").expect(END);
    client(new Connect(V5, name + "-0")).disconnect();
    client(new Connect(V5, name));
  }

  @Test
  void largePacketsTakeTurnsAndSmallOnesPass() {
    MqttSocket subscriber = client(V311).subscribe(name, 0);
    byte[] large = Publish.of(name, "x".repeat(600_000), 0).packet(V311);
    MqttSocket first = client(V311).send(Arrays.copyOf(large, 1000));
    eventually(() -> assertThat(edge.memory("intake")).isEqualTo(large.length));
    MqttSocket second = client(V311).send(Arrays.copyOf(large, 1000));
    client(V311).publish(name, "small", 1);
    assertThat(subscriber.take().payload()).isEqualTo("small");
    assertThat(edge.memory("intake")).isEqualTo(large.length);
    first.close();
    second.send(Arrays.copyOfRange(large, 1000, large.length));
    assertThat(subscriber.take().payload()).hasSize(600_000);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          --listen :1883                                | cannot listen on TCP
          --listen :2883 --http 127.0.0.1:1884          | cannot serve health and metrics on TCP 127.0.0.1:1884
          --listen nonsense                             | --listen
          """)
  void aBadStartNamesItsCauseWithoutATrace(String options, String cause) {
    List<String> command = new ArrayList<>(List.of(Lab.kerncast(), "edge", "--broker", BROKER));
    command.addAll(List.of(options.split(" ")));
    ChildProcess failed = host.start(command);
    assertThat(failed.awaitExit()).isIn(1, 2);
    assertThat(failed.output()).contains(cause).doesNotContain("\tat ");
  }
}
