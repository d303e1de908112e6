package io.kerncast.e2e.sharedmemory;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.KerncastClient;
import io.kerncast.client.Subscription;
import io.kerncast.client.Transport;
import io.kerncast.e2e.compatibility.ReleasedBuild;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.NumberedPublisher;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Counters;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Tests that no message is lost or doubled while a reader changes between UDP and rings. */
class RingHandoverTest extends SharedMemoryFixture {
  /** Publishes through the disturbance, and checks that each inbox gets every message once. */
  private void flowThrough(List<Inbox> inboxes, Runnable disturbance) {
    UdpClient publisher = client(newHost());
    awaitPath(publisher, "t", inboxes.size(), "TC");
    int count = NumberedPublisher.flowThrough(publisher, "t", List.of(), disturbance);
    String[] expected = IntStream.range(0, count).mapToObj(i -> "t " + i).toArray(String[]::new);
    for (Inbox inbox : inboxes) {
      inbox.expect(expected);
      inbox.expect("t end");
    }
  }

  @Test
  void aReaderMovesBetweenUdpAndRingsUnderTraffic() {
    LanHost pod = newPod();
    startAgent("dataPath: TC");
    Inbox moving = new Inbox();
    KerncastClient client = reader(pod, "t", moving);
    Inbox staying = inbox(pod, "t");

    flowThrough(
        List.of(moving, staying),
        () -> {
          Subscription other = client.subscribe("other", _ -> {});
          awaitRings(2);
          other.close();
          awaitRings(1);
          reconfigure("dataPath: TC, sharedMemory: {enabled: false}");
          awaitTransport(client, Transport.UDP);
          awaitRings(0);
          reconfigure("dataPath: TC");
          awaitTransport(client, Transport.SHARED_MEMORY);
          long before = agent.copies("shared_memory");
          eventually(() -> assertThat(agent.copies("shared_memory")).isGreaterThan(before + 100));
        });

    assertThat(agent.copies("tc")).isPositive();
  }

  @Test
  void aReaderLosesNothingInARollbackToTheReleaseOrInTheNextUpgrade() {
    LanHost pod = newPod();
    startAgent("dataPath: TC");
    Inbox inbox = new Inbox();
    KerncastClient client = reader(pod, "t", inbox);

    flowThrough(
        List.of(inbox),
        () -> {
          agent.process().close();
          agent =
              Agent.launch(ReleasedBuild.kerncast(), node.host(), List.of(), manifest).awaitReady();
          awaitTransport(client, Transport.UDP);
          eventually(() -> assertThat(agent.copies("tc")).isGreaterThan(100));
          agent.process().close();
          agent = Agent.start(node.host(), manifest);
          awaitTransport(client, Transport.SHARED_MEMORY);
        });
  }

  @Test
  void aFilterThatIsTakenAgainAtOnceStaysInTheRing() {
    LanHost pod = newPod();
    UdpClient publisher = client(newHost());
    startAgent("dataPath: TC");
    UdpClient subscriber = client(pod).subscribe("t").subscribe("u");
    lab.own(new RawReader(pod, subscriber)).await("ACTIVE");
    lab.own(new RawReader(pod, client(pod).subscribe("t").subscribe("u"))).await("ACTIVE");
    awaitRings(1);

    subscriber.send("UNSUBSCRIBE t");
    subscriber.send("SUBSCRIBE t");
    assertThat(List.of(subscriber.receive(), subscriber.receive())).contains("SUBACK t");
    publisher.send("PUBLISH t m");

    eventually(() -> assertThat(agent.copies("shared_memory")).isEqualTo(2));
  }

  @Test
  void ringsAreWrittenWhileTheAgentIsDownAndByTheNextOne() {
    LanHost pod = newPod();
    startAgent("dataPath: TC");
    List<Inbox> inboxes = List.of(inbox(pod, "t"), inbox(node, "t"));

    flowThrough(
        inboxes,
        () -> {
          agent.process().close();
          int before = inboxes.getFirst().events.size();
          eventually(() -> assertThat(inboxes.getFirst().events).hasSizeGreaterThan(before + 200));
          agent = Agent.start(node.host(), manifest);
          // A reader that has not found the new agent by then is sent back to UDP.
          int restarted = inboxes.getFirst().events.size();
          eventually(
              () -> assertThat(inboxes.getFirst().events).hasSizeGreaterThan(restarted + 6000));
        });

    assertThat(Counters.of(agent).byLabel("kerncast_copies_total"))
        .containsOnlyKeys("shared_memory");
    awaitRings(1);
  }
}
