package io.kerncast.e2e.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.client.ClientBuilder;
import io.kerncast.client.ConnectionState;
import io.kerncast.client.Guarantee;
import io.kerncast.client.Handler;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.NoRespondersException;
import io.kerncast.client.Publisher;
import io.kerncast.client.RefusedException;
import io.kerncast.client.Transport;
import io.kerncast.e2e.fixtures.CommandFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.MeshFixture;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Yaml;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Tests the Java client's requests, queue groups and refusals against real agents. */
@Timeout(120)
class RequestsAndGroupsTest extends MeshFixture {
  private static final Duration PATIENT = Duration.ofSeconds(30);

  private final BlockingQueue<Exception> problems = new LinkedBlockingQueue<>();

  private KerncastClient connect(LanHost from, int index) {
    ClientBuilder builder =
        KerncastClient.builder(nodes.get(index).brokerPort(ip))
            .transport(Transport.AUTO)
            .linger(Duration.ZERO)
            .onProblem(problems::add);
    return lab.own(from.host().call(builder::connect));
  }

  /** A member opens its socket in the network namespace of the subscribing thread. */
  private static void join(LanHost from, KerncastClient client, String filter, Handler handler) {
    from.host().call(() -> client.subscribe(filter, "work", handler)).ready().join();
  }

  @Test
  void membersOnBothNodesAnswerRequestsAndATopicWithoutSubscribersFailsAtOnce() throws Exception {
    startMesh(2, "");
    for (int index = 0; index < 2; index++) {
      String name = " from " + index;
      join(host, connect(host, index), "echo", request -> request.reply(request.text() + name));
    }
    KerncastClient requester = connect(host, 0);

    List<String> replies = new ArrayList<>();
    for (int i = 0; i < 10; i++) {
      replies.add(requester.request("echo", "hi", PATIENT).get().text());
    }

    assertThat(replies).containsOnly("hi from 0", "hi from 1").contains("hi from 0", "hi from 1");
    assertThatThrownBy(requester.request("nobody", "hi", Duration.ofHours(1))::get)
        .hasCauseInstanceOf(NoRespondersException.class);
    assertThat(requester.state()).isEqualTo(ConnectionState.CONNECTED);
    assertThat(problems).isEmpty();
  }

  @Test
  void readersOfOneRingShareAGroupsMessagesAndAnswerRequestsFromTheRing() throws Exception {
    startMesh(1, "");
    BlockingQueue<String> shared = new LinkedBlockingQueue<>();
    BlockingQueue<String> everything = new LinkedBlockingQueue<>();
    for (int i = 0; i < 2; i++) {
      KerncastClient reader = connect(node, 0);
      reader.subscribe("jobs", job -> everything.add(job.text())).ready().get();
      reader.subscribe("echo", request -> request.reply(request.bytes())).ready().get();
      join(node, reader, "jobs", job -> shared.add(job.text()));
      eventually(() -> assertThat(reader.transport()).isEqualTo(Transport.SHARED_MEMORY));
    }
    KerncastClient publisher = connect(host, 0);
    List<String> jobs = IntStream.range(0, 40).mapToObj(Integer::toString).toList();

    for (String job : jobs) {
      publisher
          .publisher(job.length() == 1 ? Guarantee.PLAIN : Guarantee.SEQUENCED)
          .publish("jobs", job);
    }
    publisher.flush(PATIENT);

    assertThat(publisher.request("echo", "hi", PATIENT).get().text()).isEqualTo("hi");
    eventually(
        () -> {
          assertThat(everything).hasSize(2 * jobs.size());
          assertThat(shared).containsExactlyInAnyOrderElementsOf(jobs);
        });
  }

  @Test
  void atLeastOnceMessagesThatAllowPublishStopsAreReportedByTheApiAndByPub() throws Exception {
    startMesh(1, "", Yaml.topic("a", "name: locked, allowPublish: [10.99.0.0/16]"));
    at(0).subscribe("locked");
    KerncastClient client = connect(host, 0);
    Publisher publisher = client.publisher(Guarantee.AT_LEAST_ONCE);

    publisher.publish("locked", "x");
    assertThatThrownBy(() -> client.flush(PATIENT))
        .isInstanceOf(RefusedException.class)
        .hasMessageContaining("allowPublish");
    assertThat(problems.take()).hasMessageContaining("allowPublish");
    assertThatThrownBy(client.request("locked", "x", PATIENT)::get)
        .hasMessageContaining("allowPublish");
    publisher.publish("locked", "y");
    assertThatThrownBy(client::close).hasMessageContaining("allowPublish");
    assertPubFails("locked", "x", "allowPublish");
  }

  @Test
  void atLeastOnceMessagesThatARateLimitStopsAreReportedByTheApiAndByPub() throws Exception {
    startMesh(
        1,
        "",
        Yaml.topic("a", "name: slow, rateLimit: {messagesPerSecond: 1, burst: 1}"),
        Yaml.topic("b", "name: fast, rateLimit: {messagesPerSecond: 100000, burst: 1000}"));
    at(0).subscribe("slow").subscribe("fast");
    KerncastClient client = connect(host, 0);
    Publisher publisher = client.publisher(Guarantee.AT_LEAST_ONCE);
    String large = "x".repeat(20_000);

    publisher.publish("fast", large);
    client.flush(PATIENT);
    assertThat(problems).isEmpty();
    publisher.publish("slow", large);
    assertThatThrownBy(() -> client.flush(PATIENT)).hasMessageContaining("rateLimit");
    assertPubFails("slow", large, "rateLimit");
  }

  private void assertPubFails(String topic, String message, String cause) {
    ChildProcess pub =
        CommandFixture.kerncast(
            host, "pub", "--at-least-once", "--broker", node.address(), topic, message);
    assertThat(pub.awaitExit()).isEqualTo(1);
    assertThat(pub.output()).contains(cause);
  }
}
