package io.kerncast.e2e.mesh;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.GroupManifests;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.MeshFixture;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Yaml;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks {@code delivery: One}, which gives each message to one endpoint of a group. */
class GroupsTest extends MeshFixture {
  /** Each message reaches exactly one worker, and all get the same number. */
  private static void assertShared(List<UdpClient> workers, List<String> messages) {
    List<String> all = new ArrayList<>();
    for (UdpClient worker : workers) {
      List<String> own = new ArrayList<>();
      eventually(
          () -> {
            own.addAll(worker.drainAny(20));
            assertThat(own).hasSize(messages.size() / workers.size());
          });
      all.addAll(own);
    }
    assertThat(all).containsExactlyInAnyOrderElementsOf(messages);
  }

  @ParameterizedTest
  @ValueSource(strings = {"XDP", "TC", "Socket"})
  void messagesFromAllNodesAreSpreadEvenlyBesideOtherSubscribers(String path) {
    host = newHost();
    LanHost other = newHost();
    List<UdpClient> workers = List.of(client(host), client(other), client(other));
    List<UdpClient> rawWorkers = List.of(client(host), client(other));
    startMesh(
        2,
        "dataPath: " + path,
        Yaml.topic("a", "name: jobs/a"),
        GroupManifests.of("work", "topic: jobs/a", workers),
        GroupManifests.of("same", "topic: jobs/#", workers),
        GroupManifests.of("audit", "topic: jobs/+, format: Raw", rawWorkers));
    UdpClient watcher = at(1).subscribe("jobs/a");
    List<UdpClient> publishers = List.of(at(0), at(1));
    awaitPath(publishers.get(0), "jobs/a", 5, path);
    awaitPath(publishers.get(1), "jobs/a", 6, path);

    List<String> jobs = IntStream.range(0, 120).mapToObj(i -> "job " + i).toList();
    for (int i = 0; i < jobs.size(); i++) {
      deliver(publishers.get(i % 2), "PUBLISH jobs/a " + jobs.get(i), List.of(watcher));
    }

    assertShared(workers, jobs.stream().map(job -> "PUBLISH jobs/a " + job).toList());
    assertShared(rawWorkers, jobs);
    assertCopies(path.toLowerCase(Locale.ROOT), 60 * 3, 60 * 3 + 60);
  }

  @Test
  void topicsThatAreEachUsedOnceAreSpreadTooAndPodsAreServedByTc() {
    host = newHost();
    List<UdpClient> workers =
        IntStream.range(2, 6).mapToObj(i -> podOn(node, "veth" + i, i)).map(this::client).toList();
    startAgent("", GroupManifests.of("work", "topic: jobs/#", workers));
    UdpClient publisher = client(host);
    List<String> jobs = IntStream.range(0, 40).mapToObj(i -> "PUBLISH jobs/" + i + " m").toList();

    jobs.forEach(publisher::send);
    assertShared(workers, jobs);
    awaitPath(publisher, "jobs/39", 4, "TC");
    agent.process().signal("STOP");
    jobs.forEach(publisher::send);
    assertShared(workers, jobs);
  }

  @Test
  void theSocketPathKeepsItsRoundRobinWhileOtherSubscribersCome() {
    host = newHost();
    List<UdpClient> workers = List.of(client(host), client(host), client(host));
    startAgent("dataPath: Socket", GroupManifests.of("work", "topic: jobs", workers));
    UdpClient publisher = client(host);

    for (int round = 0; round < 5; round++) {
      List<String> jobs = List.of("PUBLISH jobs a", "PUBLISH jobs b", "PUBLISH jobs c");
      for (String job : jobs) {
        UdpClient watcher = client(host).subscribe("jobs");
        publisher.send(job);
        watcher.expect(job);
      }
      assertShared(workers, jobs);
    }
  }

  @Test
  void theRoundRobinSkipsAWorkerWhoseHostIsGone() {
    host = newHost();
    LanHost doomed = newHost();
    List<UdpClient> workers = List.of(client(host), client(host), client(doomed));
    doomed.host().ip("link set eth0 down");
    sysctl(node.host(), "ipv4/neigh/eth0/retrans_time_ms", 50);
    startAgent("", GroupManifests.of("work", "topic: jobs", workers));
    UdpClient publisher = client(host);
    awaitPath(publisher, "jobs", 3, "XDP");

    List<String> jobs = IntStream.range(0, 30).mapToObj(i -> "PUBLISH jobs " + i).toList();
    jobs.forEach(publisher::send);

    assertShared(workers.subList(0, 2), jobs);
  }
}
