package io.kerncast.e2e.sharedmemory;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.Guarantee;
import io.kerncast.client.Publisher;
import io.kerncast.client.Transport;
import io.kerncast.client.wire.Envelopes;
import io.kerncast.e2e.examples.ExamplePrograms;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Counters;
import io.kerncast.lab.Yaml;
import java.io.File;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Tests that each path writes the shared rings, and that readers get what UDP clients would. */
class RingDeliveryTest extends SharedMemoryFixture {
  @ParameterizedTest
  @ValueSource(strings = {"XDP", "TC", "Socket"})
  void readersWithOneFilterShareOneRingAndGetNoDatagram(String path) {
    List<LanHost> places = List.of(newPod(), newPod(), node);
    LanHost source = newHost();
    startAgent("dataPath: " + path, Yaml.topic("t", "name: a/t, channel: 7, port: 2055"));
    List<Inbox> inboxes = places.stream().map(place -> inbox(place, "a/#")).toList();
    UdpClient publisher = client(source);
    awaitRings(1);
    awaitPath(publisher, "a/t", 3, path);
    Counters before = Counters.of(agent);

    publisher.send("PUBLISH a/t by name");
    publisher.send("PUBLISH @7 by channel");
    publisher.sendTo(node.port(2055), "raw");
    if (path.equals("Socket")) {
      // The two ports are two sockets, which keep no order between them.
      inboxes.forEach(
          each ->
              assertThat(Stream.generate(each::next).limit(3))
                  .containsExactlyInAnyOrder("a/t by name", "a/t by channel", "a/t raw"));
    } else {
      inboxes.forEach(each -> each.expect("a/t by name", "a/t by channel", "a/t raw"));
    }
    publisher.send("PUBLISH a/t");
    inboxes.forEach(each -> each.expect("a/t "));
    assertThat(Counters.of(agent).since(before).byLabel("kerncast_publishes_total"))
        .isEqualTo(Map.of(path.toLowerCase(Locale.ROOT), 4L));

    Socat.sendAll(
        places.getFirst(),
        node.brokerPort(LanHost.Ip.V4),
        List.of("PUBLISH a/t one", "PUBLISH a/t two", "PUBLISH a/t 3"),
        3);
    inboxes.forEach(each -> each.expect("a/t one", "a/t two", "a/t 3"));
    String large = "x".repeat(65_000);
    publisher.send("PUBLISH a/" + "n".repeat(126) + " " + large);
    inboxes.forEach(each -> each.expect("a/" + "n".repeat(126) + " " + large));
    eventually(() -> assertThat(copiesSince(before)).isEqualTo(Map.of("shared_memory", 24L)));
    assertThat(agent.metric("kerncast_shared_memory_readers")).isEqualTo(3);
  }

  @ParameterizedTest
  @ValueSource(strings = {"TC", "Socket"})
  void theRingCountsEveryEnvelopeThatNoStreamWouldMiss(String path) {
    LanHost pod = newPod();
    UdpClient publisher = client(newHost());
    startAgent("dataPath: " + path);
    RawReader reader = lab.own(new RawReader(pod, client(pod).subscribe("t")));
    reader.await("ACTIVE");
    awaitPath(publisher, "t", 1, path);

    for (byte kind = 0; kind <= 8; kind++) {
      ByteBuffer datagram = ByteBuffer.allocate(40).put("PUBLISH t ".getBytes(UTF_8));
      publisher.send(new String(datagram.putLong(Envelopes.MAGIC).put(kind).array(), ISO_8859_1));
      long sent = kind + 1L;
      eventually(() -> assertThat(agent.copies("shared_memory")).isEqualTo(sent));
    }

    assertThat(reader.countedMessages()).as("a literal, a request and a reply").isEqualTo(3);
  }

  @Test
  void readersAndSocketsShareATopicEachInItsFramingAndRole() {
    LanHost pod = newPod();
    LanHost remote = newHost();
    startAgent("", Yaml.topic("t", "name: t, channel: 7"));
    Inbox named = inbox(pod, "t");
    Inbox numbered = inbox(pod, "@7");
    Inbox bridge = new Inbox();
    connect(node, builder -> builder.bridge().transport(Transport.SHARED_MEMORY))
        .subscribe("t", bridge)
        .ready()
        .join();
    UdpClient socket = client(remote).subscribe("t");
    UdpClient publisher = client(remote);
    awaitPath(publisher, "t", 4, "XDP");
    Counters before = Counters.of(agent);

    publisher.send("PUBLISH t all");
    publisher.send("DELIVER t plain");
    publisher.send("FORWARD t bridges");
    publisher.send("PUBLISH t end");

    named.expect("t all", "t plain", "t end");
    numbered.expect("@7 all", "@7 plain", "@7 end");
    bridge.expect("t all", "t bridges", "t end");
    eventually(
        () ->
            assertThat(copiesSince(before))
                .isEqualTo(Map.of("shared_memory", 9L, "xdp", 2L, "tc", 1L)));
    assertThat(Stream.generate(socket::receive).limit(3))
        .containsExactlyInAnyOrder("PUBLISH t all", "PUBLISH t plain", "PUBLISH t end");
    assertThat(explain(loopbackClient(), "t"))
        .containsPattern("subscriber .* client XDP shared-memory");
  }

  @Test
  void largeMessagesOfAStreamReachASleepingAndAPollingReader() throws Exception {
    LanHost pod = newPod();
    LanHost source = newPod();
    startAgent("");
    Inbox sleeping = inbox(pod, "t");
    Inbox polling = new Inbox();
    connect(pod, builder -> builder.busyPoll(true).transport(Transport.SHARED_MEMORY))
        .subscribe("t", polling)
        .ready()
        .join();
    Publisher publisher = connect(source, builder -> builder).publisher(Guarantee.AT_LEAST_ONCE);
    List<String> messages = IntStream.range(0, 24).mapToObj(i -> ("" + i).repeat(300_000)).toList();

    for (String message : messages) {
      publisher.publish("t", message.getBytes(UTF_8));
    }

    for (Inbox inbox : List.of(sleeping, polling)) {
      messages.forEach(message -> assertThat(inbox.next().equals("t " + message)).isTrue());
    }
    assertThat(agent.copies("shared_memory")).isGreaterThan(2 * 11_000_000 / 1400);
  }

  @Test
  void theReaderInCFollowsTheSpecificationWithoutAnyPrivilege() {
    LanHost pod = newPod();
    LanHost source = newHost();
    startAgent("");
    String program = ExamplePrograms.c(lab, "shared-memory/reader.c");
    assertThat(new File(program).setExecutable(true, false)).isTrue();
    ChildProcess reader =
        pod.host()
            .start(
                "setpriv",
                "--reuid=65534",
                "--regid=65534",
                "--clear-groups",
                "--no-new-privs",
                "--bounding-set=-all",
                program,
                node.address(),
                "49152",
                "t");
    reader.awaitOutput("ACTIVE");
    UdpClient publisher = client(source);

    publisher.send("PUBLISH t single");
    reader.awaitOutput("ring t single\n");
    Socat.sendAll(
        pod,
        node.brokerPort(LanHost.Ip.V4),
        List.of("PUBLISH t one", "PUBLISH t two", "PUBLISH t 3"),
        3);
    reader.awaitOutput("ring t one\nring t two\nring t 3\n");
    reconfigure("sharedMemory: {enabled: false}");
    awaitRings(0);
    publisher.send("PUBLISH t afterwards");
    reader.awaitOutput("udp t afterwards\n");
  }

  @Test
  void subUsesARingByItselfAndSaysWhyItCannot() {
    LanHost pod = newPod();
    LanHost remote = newHost();
    startAgent("");
    String broker = "--broker=" + node.address();
    ChildProcess local = kerncast(pod, "sub", "t", "--count=1", broker);
    ChildProcess refused = kerncast(remote, "sub", "t", "--transport=shared-memory", broker);

    assertThat(refused.awaitExit()).isEqualTo(1);
    assertThat(refused.output()).contains("the client is neither a pod nor a process of this node");
    eventually(() -> assertThat(explain(loopbackClient(), "t")).contains("shared-memory"));
    client(remote).send("PUBLISH t through the ring");
    assertThat(local.awaitSuccess()).contains("through the ring");
    assertThat(agent.copies("shared_memory")).isEqualTo(1);
  }
}
