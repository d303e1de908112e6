package io.kerncast.e2e.mqtt;

import static io.kerncast.lab.mqtt.Connect.V311;
import static io.kerncast.lab.mqtt.Connect.V5;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.LabException;
import io.kerncast.lab.Yaml;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.lab.mqtt.Publish;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;

/**
 * Kills and restarts the edge, to check that it keeps what its acknowledgements promise. The tests
 * share its state, and each leaves an edge running for the next.
 */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
abstract class EdgeRestartCases extends EdgeFixture {
  private Path state;
  private Edge brokerless;
  private MqttSocket unanswered;

  EdgeRestartCases(Host host) {
    super(host);
  }

  @BeforeAll
  void startEdges() {
    brokerless = Edge.launch(host, List.of(), BROKER + ":49999", 3883);
    classLab.own(brokerless.process());
    state = Edge.folder(classLab);
    start();
    // The ten seconds for which this SUBSCRIBE waits pass during the other tests.
    brokerless.process().awaitOutput("Serving MQTT");
    unanswered =
        classLab.own(brokerless.open()).send(new Connect(V5, "")).expect(FRESH).ask("t", 1, "");
  }

  private void start() {
    edge = Edge.start(host, BROKER, PORT, "--state-dir", state.toString());
    classLab.own(edge.process());
  }

  private void killAndRestart() {
    edge.process().close();
    start();
  }

  @Test
  void retainedMessagesQueuesSubscriptionsAndWillsSurviveAKill() {
    client(new Connect(V311, "old").lasting()).subscribe("q/#", 1).disconnect();
    MqttSocket current = client(new Connect(V5, "new").lasting());
    current
        .ask("q/+", 1, "0b 05")
        .expect(current.subAck(1))
        .subscribe("left", 1)
        .unsubscribe("left");
    current.disconnect();
    client(new Connect(V5, "ended").lasting()).subscribe("q/#", 1);
    client(new Connect(V5, "ended")).disconnect();
    client(new Connect(V311, "").will("q/will", "gone", ""));
    String type = "03" + text("text/plain");
    client(V5)
        .publish(Publish.of("r/kept", "value", 1).retained().with(type))
        .publish(Publish.of("r/removed", "value", 1).retained())
        .publish(Publish.of("r/removed", "", 1).retained())
        .publish("q/a", "first", 1)
        .publish(Publish.of("q/b", "second", 1).with(type));
    killAndRestart();

    MqttSocket reader = client(V5).subscribe("r/#", 1);
    assertThat(reader.take()).isEqualTo(Publish.of("r/kept", "value", 1).retained().with(type));
    reader.expectNothing().publish("left", "unwanted", 1);
    MqttSocket old = resume(new Connect(V311, "old").lasting());
    assertThat(List.of(old.take(), old.take(), old.take()))
        .containsExactly(
            Publish.of("q/a", "first", 1),
            Publish.of("q/b", "second", 1).numbered(2),
            Publish.of("q/will", "gone", 1).numbered(3));
    current = resume(new Connect(V5, "new").lasting());
    assertThat(List.of(current.take(), current.take(), current.take()))
        .extracting(Publish::properties)
        .containsExactly("0b05", "0b05" + type, "0b05");
    current.expectNothing();
    client(new Connect(V5, "ended").lasting());

    udp().send("PUBLISH q/udp through the kernel broker");
    assertThat(old.take()).isEqualTo(Publish.of("q/udp", "through the kernel broker", 0));

    old.expectNothing();
  }

  @Test
  void bothHalvesOfQos2GoOnWhereTheyWere() {
    MqttSocket subscriber = client(new Connect(V5, "sub").lasting()).subscribe(name, 2);
    Publish unreleased = Publish.of(name, "b", 2).numbered(7);
    client(new Connect(V5, "pub").lasting())
        .publish(name, "a", 2)
        .send(unreleased)
        .expectStep(0x50, 7);
    int received = subscriber.peek().packetId();
    Publish unreceived = subscriber.peek();
    subscriber.step(0x50, received).expectStep(0x62, received);
    killAndRestart();

    resume(new Connect(V5, "pub").lasting()).publish(unreleased.repeated());
    subscriber = resume(new Connect(V5, "sub").lasting());
    int id = unreceived.packetId();
    assertThat(List.of(subscriber.read(), subscriber.read()))
        .containsExactlyInAnyOrder(
            "62 %04x".formatted(received), "3c %s%04x0062".formatted(text(name), id));
    subscriber.step(0x70, received).step(0x50, id).expectStep(0x62, id).expectNothing();
  }

  @Test
  void everyAcknowledgedMessageSurvivesKillsInTheMidstOfAStream() {
    client(new Connect(V311, name).lasting()).subscribe(name, 1).disconnect();
    long others = edge.metric("queued_messages");
    for (int round = 1; round <= 3; round++) {
      MqttSocket publisher = client(V311);
      AtomicInteger acknowledged = new AtomicInteger();
      CompletableFuture<Void> stream =
          CompletableFuture.runAsync(() -> publishUntilKilled(publisher, acknowledged));
      int enough = 300 * round;
      edge.process().await("acknowledgements", () -> acknowledged.get() >= enough);
      killAndRestart();
      stream.join();

      long queued = edge.metric("queued_messages") - others;
      assertThat(queued).isGreaterThanOrEqualTo(acknowledged.get());
      MqttSocket subscriber = resume(new Connect(V311, name).lasting());
      for (int i = 0; i < queued; i++) {
        assertThat(subscriber.take().payload()).isEqualTo(Integer.toString(i));
      }
      subscriber.expectNothing().disconnect();
    }
  }

  private void publishUntilKilled(MqttSocket publisher, AtomicInteger acknowledged) {
    try {
      for (int i = 0; i < 9000; i++) {
        publisher.send(Publish.of(name, Integer.toString(i), 1).numbered(1 + i));
        if (i >= 10) {
          publisher.expectStep(0x40, acknowledged.get() + 1);
          acknowledged.incrementAndGet();
        }
      }
    } catch (LabException killed) {
      // The kill ends the stream.
    }
  }

  /** First, so that the log has nothing from the other tests. */
  @Test
  @Order(1)
  void aStopTellsTheClientsAndKeepsTheirWills() {
    client(new Connect(V5, name).lasting()).subscribe(name, 1).disconnect();
    MqttSocket client = client(new Connect(V5, "").will(name, "gone", ""));
    edge.process().signal("TERM");
    expectClosed(client, V5, "8b");
    client.close();
    assertThat(edge.process().awaitExit()).isIn(0, 143);
    assertThat(edge.process().output()).doesNotContain("WARN", "Exception");
    start();
    MqttSocket back = resume(new Connect(V5, name).lasting());
    assertThat(back.take().payload()).isEqualTo("gone");
    back.expectNothing();
  }

  @Test
  @Order(Order.DEFAULT + 2)
  void withoutAKernelBrokerItIsNotReadyAndSendsSubscribersAway() {
    edge = brokerless;
    assertThat(List.of(status("live"), status("ready"))).containsExactly("200", "503");
    expectClosed(unanswered, V5, "89");

    Path manifest = lab.file(Yaml.broker("dataPath: Socket, port: 49999"));
    String pins = "--pin-dir=/sys/fs/bpf/second";
    lab.own(Agent.launch(host, List.of(), manifest, pins).process());
    edge.awaitReady();
    assertThat(status("ready")).isEqualTo("200");
    client(V5).subscribe(name, 1);
  }

  private String status(String probe) {
    ChildProcess socat =
        host.start("socat", "-t", "30", "-", "TCP:127.0.0.1:" + (edge.port() + 1) + ",shut-none");
    return socat
        .feed("GET /q/health/" + probe + " HTTP/1.0\r\n\r\n")
        .awaitSuccess()
        .split(" ", 3)[1];
  }

  @Test
  void aSecondEdgeOnTheSameFolderIsRefused() {
    ChildProcess second =
        Edge.launch(host, List.of(), BROKER, 2883, "--state-dir", state.toString()).process();
    assertThat(second.awaitExit()).isOne();
    assertThat(second.output()).contains("another edge has it open").hasLineCount(1);
  }

  /** Late, because it replaces the shared edge and its state. */
  @Test
  @Order(Order.DEFAULT + 1)
  void aFullDiskEndsTheEdgeAndNoAcknowledgedMessageIsLost() {
    edge.process().close();
    state = Edge.folder(classLab);
    host.run("mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", state.toString());
    classLab.own(() -> host.run("umount", state.toString()));
    start();
    client(new Connect(V311, name).lasting()).subscribe(name, 1).disconnect();
    MqttSocket publisher = client(V311);
    int acknowledged = 0;
    Publish large = Publish.of(name, "x".repeat(50_000), 1);
    while (acknowledged < 100 && publisher.send(large).read().equals("40 0001")) {
      acknowledged++;
    }
    assertThat(edge.process().awaitExit()).isOne();
    assertThat(edge.process().output()).contains("cannot write to the store: No space left");

    host.run("mount", "-o", "remount,size=16m", state.toString());
    start();
    assertThat(acknowledged).isPositive();
    assertThat(edge.metric("queued_messages")).isEqualTo(acknowledged);
  }
}
