package io.kerncast.e2e.sharedmemory;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.client.KerncastClient;
import io.kerncast.client.Transport;
import io.kerncast.client.udp.linux.AgentConnection;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Yaml;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Tests what a reader cannot do: write a ring, read another's topic, or take the node's memory. */
class RingIsolationTest extends SharedMemoryFixture {
  private RawReader rawReader(LanHost on, String filter) {
    RawReader reader = lab.own(new RawReader(on, client(on).subscribe(filter)));
    reader.await("ACTIVE");
    return reader;
  }

  @Test
  void aRingNeverHoldsWhatAnEarlierOrPresentReaderMayNotHave() {
    LanHost allowed = newPod();
    LanHost other = newPod();
    LanHost source = newHost();
    startAgent("", Yaml.topic("secret", ""));
    RawReader spy = rawReader(other, "#");
    Inbox inbox = new Inbox();
    KerncastClient client = reader(allowed, "#", inbox);
    UdpClient publisher = client(source);
    publisher.send("PUBLISH secret while-open");
    inbox.expect("secret while-open");
    assertThat(spy.sees("while-open")).isTrue();

    reconfigure(
        "", Yaml.topic("secret", "allowSubscribe: [" + allowed.onlyThis(LanHost.Ip.V4) + "]"));
    publishUntilItArrivesByRing(publisher, "secret", "restricted", inbox);
    assertThat(spy.sees("restricted")).isFalse();

    reconfigure("access: {destinations: [" + allowed.onlyThis(LanHost.Ip.V4) + "]}");
    publishUntilItArrivesByRing(publisher, "open", "evicted", inbox);
    assertThat(spy.sees("evicted")).isFalse();
    awaitTransport(client, Transport.SHARED_MEMORY);
  }

  private void publishUntilItArrivesByRing(
      UdpClient publisher, String topic, String text, Inbox inbox) {
    long before = agent.copies("shared_memory");
    eventually(
        () -> {
          publisher.send("PUBLISH " + topic + " " + text);
          inbox.expect(topic + " " + text);
          assertThat(agent.copies("shared_memory")).isGreaterThan(before);
        });
  }

  @Test
  void ringsThatAReaderKeepsCountAgainstTheSizeEvenAfterARestart() {
    LanHost hoarder = newPod();
    LanHost pod = newPod();
    LanHost source = newHost();
    startAgent("sharedMemory: {size: 5Mi}");
    UdpClient subscriber = client(hoarder).subscribe("a");
    RawReader raw = lab.own(new RawReader(hoarder, subscriber));
    raw.await("ACTIVE");
    subscriber.ask("UNSUBSCRIBE a");
    raw.await("RELEASE");
    agent.process().close();
    agent = Agent.start(node.host(), manifest);

    assertThatThrownBy(() -> inbox(pod, "b"))
        .hasMessageContaining("the node has used up sharedMemory.size");
    Inbox inbox = new Inbox();
    KerncastClient automatic = connect(pod, builder -> builder);
    automatic.subscribe("c", inbox).ready().join();
    client(source).send("PUBLISH c by UDP");
    inbox.expect("c by UDP");
    assertThat(agent.copies("shared_memory")).isZero();

    raw.unmapAll();
    awaitTransport(automatic, Transport.SHARED_MEMORY);
    awaitRings(1);
  }

  @Test
  void aReaderThatPassesADescriptorIsDisconnected() {
    LanHost pod = newPod();
    startAgent("");
    RawReader reader = lab.own(new RawReader(pod, client(pod).subscribe("t")));
    reader.await("ACTIVE");
    assertThat(agent.metric("kerncast_shared_memory_readers")).isOne();

    reader.passDescriptor();

    eventually(() -> assertThat(agent.metric("kerncast_shared_memory_readers")).isZero());
  }

  @Test
  void onlyTheEndpointThatHasSubscribedGetsAToken() throws IOException {
    LanHost pod = newPod();
    startAgent("");
    assertThat(RawReader.askForSocket(pod, client(pod)))
        .isEqualTo("RINGNAK the client has no subscription");
    String name = RawReader.askForSocket(pod, client(pod).subscribe("t")).split(" ", -1)[1];

    try (AgentConnection connection = pod.host().call(() -> new AgentConnection(name))) {
      connection.send("HELLO 1 " + "0".repeat(32) + " sleep");
      eventually(
          () ->
              assertThat(connection.receive())
                  .contains(
                      new AgentConnection.Received(
                          "REFUSED the token is unknown or has expired", List.of())));
    }
    assertThat(agent.metric("kerncast_shared_memory_bytes")).isZero();
  }
}
