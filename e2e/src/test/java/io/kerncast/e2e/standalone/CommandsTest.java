package io.kerncast.e2e.standalone;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bench.lab.Child;
import io.kerncast.bench.lab.Lab;
import io.kerncast.bench.lab.Yaml;
import io.kerncast.e2e.standalone.Station.Ip;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The built {@code kerncast} command, as a user runs it. */
class CommandsTest extends LanTest {
  private Station host;

  @BeforeEach
  void addHost() {
    host = newHost();
  }

  private Child kerncast(String... arguments) {
    List<String> command =
        new ArrayList<>(List.of("env", "KERNCAST_BROKER=" + node.address(), Lab.kerncast()));
    command.addAll(List.of(arguments));
    return host.host().start(command);
  }

  private static String failureOf(Child child) {
    assertThat(child.awaitExit()).isNotZero();
    return child.output();
  }

  @Test
  void subPrintsWhatPubSendsAndThenUnsubscribes() {
    startAgent("");
    Child sub =
        kerncast("sub", "a/b", "--count", "4", "--broker", node.address(Ip.V6))
            .awaitOutput("subscribed to a/b");
    kerncast("pub", "a/b", "@first one", "--broker", "[" + node.address(Ip.V6) + "]:49152")
        .awaitSuccess();
    kerncast("pub", "a/b", "--broker", node.address(Ip.V6)).feed("déjà\n\nlast").awaitSuccess();
    assertThat(sub.awaitSuccess()).isEqualTo("subscribed to a/b\n@first one\ndéjà\n\nlast\n");
    eventually(() -> assertThat(agent.metric("kerncast_subscriptions")).isZero());
  }

  @Test
  void subListensForADeclaredSubscriberAndUnsubscribesOnASignal() {
    startAgent("", Yaml.subscriber("s", "t", host.address() + ":9000"));
    Child listener =
        kerncast("sub", "t", "--listen", "9000", "--count", "1").awaitOutput("listening");
    Child sub = kerncast("sub", "t").awaitOutput("subscribed");
    kerncast("pub", "t", "m").awaitSuccess();
    assertThat(listener.awaitSuccess()).endsWith("\nm\n");
    sub.awaitOutput("\nm\n").signal("TERM");
    eventually(() -> assertThat(agent.metric("kerncast_subscriptions")).isEqualTo(1));
  }

  @Test
  void topicsListsEveryPage() {
    startAgent("");
    Client client = client(host);
    List<String> names = IntStream.range(1000, 1300).mapToObj(i -> "topic/" + i).toList();
    names.forEach(client::subscribe);
    List<String> lines =
        kerncast("topics").awaitSuccess().lines().map(line -> line.replaceAll(" +", " ")).toList();
    assertThat(lines.getFirst()).isEqualTo("TOPIC SUBSCRIBERS PATH PEERS");
    assertThat(lines.subList(1, lines.size()))
        .isEqualTo(names.stream().map(name -> name + " 1 XDP 0").toList());
    assertThat(client.ask("TOPICS"))
        .as("an unpadded request gets one row")
        .isEqualTo("TOPICLIST more\ntopic/1000 1 XDP 0\n");
  }

  @Test
  void eachFailureIsNamed() {
    for (String[] command :
        List.of(
            new String[] {"pub", "t", "m"}, new String[] {"sub", "t"}, new String[] {"topics"})) {
      assertThat(failureOf(kerncast(command)))
          .contains("no broker is listening at 10.77.0.1:49152");
    }
    assertThat(failureOf(kerncast("pub", "a b", "m"))).contains("the topic holds a space");
    assertThat(failureOf(kerncast("pub", "t", "x".repeat(65_500)))).contains("at most 65497 bytes");
    startAgent("limits: {topics: 1}");
    client(host).subscribe("only");
    assertThat(failureOf(kerncast("sub", "t"))).contains("limits.topics (1) is reached");
    assertThat(failureOf(kerncast("sub", "only", "--count", "1", "--timeout", "0.5")))
        .contains("timed out after 0 of 1");
  }

  @Test
  void theBenchmarksRunAndLoseNothing() {
    assertThat(
            kerncast("bench", "fanout", "--subscribers", "8", "--seconds", "0.1", "--repeats", "1")
                .awaitSuccess())
        .containsPattern("8 +sendto relay .* 0 +100%")
        .containsPattern("8 +TC .* 0 +100%")
        .containsPattern("8 +XDP .* 0 +100%");
    assertThat(
            kerncast("bench", "mesh", "--nodes", "2", "--topics", "10", "--seconds", "1")
                .awaitSuccess())
        .containsPattern("\\n +2 +10 +[0-9.]+ +\\d+ +2\\.\\d ");
  }
}
