package io.kerncast.e2e.mesh;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.PodMeshFixture;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks {@code SUBSCRIBE group=}, with connected sockets on two nodes. */
class QueueGroupsTest extends PodMeshFixture {
  private static final String SERVICE = "10.96.0.9";

  @Override
  public Agent launch(LanHost on) {
    Stream<String> peers = nodes.stream().map(each -> "--peer=" + each.address(ip));
    return Agent.start(
        on.host(),
        manifest,
        Stream.concat(peers, Stream.of("--service-address=" + SERVICE)).toArray(String[]::new));
  }

  private static UdpClient join(UdpClient client, String filter, String group) {
    assertThat(client.ask("SUBSCRIBE " + filter + " group=" + group)).isEqualTo("SUBACK " + filter);
    return client;
  }

  private UdpClient podAt(int index, int number) {
    return client(addPod(index, number), gatewayOf(index), ip);
  }

  private static List<String> jobs(int count) {
    return IntStream.range(0, count).mapToObj(i -> "PUBLISH jobs/a " + i).toList();
  }

  /** Each message reaches exactly one member, and all get the same number. */
  private static void assertShared(List<UdpClient> members, List<String> messages) {
    List<String> all = new ArrayList<>();
    for (UdpClient member : members) {
      IntStream.range(0, messages.size() / members.size()).forEach(_ -> all.add(member.receive()));
      assertThat(member.drain(20)).isEmpty();
    }
    assertThat(all).containsExactlyInAnyOrderElementsOf(messages);
  }

  @ParameterizedTest
  @EnumSource(Ip.class)
  void theKernelGivesEachMessageToOneMemberOfEachGroupOnAnyNode(Ip version) {
    ip = version;
    addPodNodes();
    List<UdpClient> workers = List.of(podAt(0, 2), podAt(1, 2), podAt(1, 3));
    startAgents("");
    workers.forEach(worker -> join(worker, "jobs/a", "work"));
    UdpClient auditor = join(at(1), "jobs/#", "audit");
    UdpClient watcher = at(1).subscribe("jobs/a");
    List<UdpClient> publishers = List.of(at(0), at(1));
    // The first messages find the next hops.
    eventually(
        () -> {
          long bySocket = inMesh(each -> each.copies("socket"));
          publishers.forEach(
              publisher ->
                  jobs(3).forEach(job -> deliver(publisher, job, List.of(watcher, auditor))));
          workers.forEach(worker -> worker.drain(50));
          assertThat(inMesh(each -> each.copies("socket"))).isEqualTo(bySocket);
        });

    agents.forEach(each -> each.process().signal("STOP"));
    List<String> jobs = jobs(60);
    for (int i = 0; i < jobs.size(); i++) {
      deliver(publishers.get(i % 2), jobs.get(i), List.of(watcher, auditor));
    }

    assertShared(workers, jobs);
  }

  @ParameterizedTest
  @ValueSource(strings = {"TC", "Socket"})
  void membersOnLoopbackShareTooAndOneThatLeavesGetsNoMore(String path) {
    startMesh(2, "dataPath: " + path);
    InetSocketAddress loopback = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);
    InetSocketAddress broker = new InetSocketAddress(InetAddress.getLoopbackAddress(), 49152);
    List<UdpClient> workers =
        nodes.stream()
            .map(each -> join(lab.own(new UdpClient(each, loopback, broker)), "jobs/+", "work"))
            .toList();
    UdpClient publisher = at(0);
    publisher.ask("REGISTER jobs/a");
    jobs(20).forEach(publisher::send);
    assertShared(workers, jobs(20));

    workers.get(1).ask("UNSUBSCRIBE jobs/+");
    eventually(() -> assertThat(publisher.row("jobs/+")).startsWith("1 "));
    jobs(4).forEach(publisher::send);
    assertShared(workers.subList(0, 1), jobs(4));
  }

  @Test
  void membersBehindTheServiceOrOtherNatGetAPeersCopiesFromTheAddressThatTheyKnow() {
    addPodNodes();
    LanHost far = nodes.get(1);
    far.host()
        .run(
            "nft",
            "add table ip t; add chain ip t pre { type nat hook prerouting priority -100; }; add rule ip t pre ip daddr "
                + SERVICE
                + " dnat to "
                + far.address());
    host.host().ip("route add " + SERVICE + " via " + far.address());
    LanHost pod = addPod(1, 2);
    startAgents("");
    InetSocketAddress service = new InetSocketAddress(SERVICE, Agent.DEFAULT_PORT);
    List<UdpClient> workers =
        Stream.of(pod, host)
            .map(
                on ->
                    join(
                        lab.own(new UdpClient(on, new InetSocketAddress(0), service)),
                        "jobs/a",
                        "work"))
            .toList();
    UdpClient publisher = at(0);

    eventually(
        () -> {
          workers.forEach(worker -> worker.drain(1));
          long byKernel = agents.get(1).copies("tc");
          jobs(10).forEach(publisher::send);
          assertShared(workers, jobs(10));
          assertThat(agents.get(1).copies("tc") - byKernel).as("the pod's copies").isEqualTo(5);
        });
  }

  @Test
  void aMemberGetsThePublishesOfANodeThatIsFullOfSubscribers() {
    startMesh(2, "limits: {subscribersPerTopic: 1}");
    UdpClient watcher = at(0).subscribe("jobs/a");
    UdpClient worker = join(at(1), "jobs/a", "work");

    deliver(at(0), jobs(1).getFirst(), List.of(watcher, worker));
  }

  @Test
  void membersOutliveTheirAgentsAndOneWhosePortIsClosedIsDroppedEverywhere() {
    startMesh(2, "");
    List<UdpClient> workers = List.of(join(at(0), "jobs/a", "work"), join(at(1), "jobs/a", "work"));
    UdpClient publisher = at(0);
    agents.get(1).process().close();
    restart(0);
    assertThat(publisher.row("jobs/a")).startsWith("2 ");
    agents.set(1, launch(nodes.get(1)));
    jobs(20).forEach(publisher::send);
    assertShared(workers, jobs(20));

    workers.get(1).close();
    eventually(
        () -> {
          jobs(2).forEach(publisher::send);
          assertThat(publisher.row("jobs/a")).startsWith("1 ");
        });
  }
}
