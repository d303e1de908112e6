package io.kerncast.e2e.multicast;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.net.Endpoints;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.PlainReceiver;
import io.kerncast.e2e.fixtures.PlainReceiver.Received;
import io.kerncast.e2e.fixtures.PodMeshFixture;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Yaml;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Topics that take a multicast feed, and Subscribers that send to a group. */
class GatewaysTest extends PodMeshFixture {
  private static final int PORT = 5000;

  private static String feed(InetAddress group) {
    return Yaml.topic("feed", "port: " + PORT + ", group: '" + Endpoints.format(group) + "'");
  }

  @ParameterizedTest
  @EnumSource
  void aPodsDatagramReachesTheGroupsMembersAndTheTopicsSubscribers(Ip version) {
    ip = version;
    InetAddress group = group(version, 1);
    addPodNodes();
    List<LanHost> pods = List.of(addPod(0, 2), addPod(1, 2));
    LanHost third = addPod(1, 3);
    startAgents(GROUPS, feed(group));
    awaitPods(pods.getFirst(), pods.getLast(), third);
    List<UdpClient> subscribers = List.of(at(0).subscribe("feed"), at(1).subscribe("feed"));
    PlainReceiver member = receiver(third, version, PORT).join(group);
    awaitMembers(group, 0, 1);

    for (int length : List.of(100, version == Ip.V4 ? 1472 : 1452, 9000)) {
      for (LanHost pod : pods) {
        UdpClient sender = client(pod, version);
        sender.sendTo(new InetSocketAddress(group, PORT + 1), bytes(length));
        sender.sendTo(new InetSocketAddress(group, PORT), bytes(length));
        subscribers.forEach(each -> each.expect("PUBLISH feed " + bytes(length)));
        member.expect(bytes(length));
      }
      if (length == 100) {
        assertThat(inMesh(each -> each.copies("socket") + each.copies("queue"))).isZero();
      }
    }
  }

  @ParameterizedTest
  @CsvSource({"TC, V4", "TC, V6", "Socket, V4"})
  void aFeedThatEveryNodeHearsIsTakenOnceAndOutlastsANode(String path, Ip version) {
    ip = version;
    InetAddress group = group(version, 1);
    startPodMesh("dataPath: " + path + ", " + GROUPS, feed(group));
    List<UdpClient> subscribers = List.of(at(0).subscribe("feed"), at(1).subscribe("feed"));
    UdpClient exchange = client(host, version);
    exchange.sendTo(new InetSocketAddress(group(version, 2), PORT), "another group");
    for (String text : List.of("tick", bytes(3000))) {
      exchange.sendTo(new InetSocketAddress(group, PORT), text);
      subscribers.forEach(each -> each.expect("PUBLISH feed " + text));
    }
    assertThat(agents.getFirst().publishes("tc")).isEqualTo(path.equals("TC") ? 1 : 0);

    // The first node's programs go on until its peer takes over.
    agents.getFirst().process().close();
    eventually(
        () ->
            assertThat(nodes.getLast().host().run("ip", "maddr"))
                .contains(Endpoints.format(group)));
    eventually(
        () -> {
          exchange.sendTo(new InetSocketAddress(group, PORT), "tock");
          assertThat(subscribers.getLast().drain(100)).containsExactly("PUBLISH feed tock");
        });
  }

  @ParameterizedTest
  @EnumSource
  void aSubscriberThatAddressesAGroupReachesItsMembersOnEveryNode(Ip version) {
    ip = version;
    InetAddress group = group(version, 1);
    addPodNodes();
    List<LanHost> pods = List.of(addPod(0, 2), addPod(0, 3), addPod(1, 2));
    String address = Endpoints.format(new InetSocketAddress(group, PORT));
    // The Topic also takes the group's datagrams, and must not take its own copies again.
    startAgents(GROUPS, feed(group), Yaml.subscriber("out", "feed", address, "format: Raw"));
    List<PlainReceiver> members =
        pods.stream().map(pod -> receiver(pod, version, PORT).join(group)).toList();
    awaitMembers(group, 2, 1);
    UdpClient publisher = at(0);
    eventually(() -> assertThat(publisher.row("feed")).isEqualTo("2 TC 1"));

    publisher.send("PUBLISH feed small");
    members.forEach(
        member ->
            assertThat(member.receive())
                .returns(group, Received::target)
                .returns("small", Received::text));
    assertCopies("tc", 3, 1);
    publisher.send("PUBLISH feed " + bytes(5000));
    members.forEach(member -> member.expect(bytes(5000)));

    members.getLast().leave(group);
    eventually(() -> assertThat(publisher.row("feed")).isEqualTo("2 TC 0"));
  }
}
