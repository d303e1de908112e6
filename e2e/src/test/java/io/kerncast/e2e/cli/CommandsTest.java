package io.kerncast.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.PacketLoss;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Runs the built {@code kerncast} command as a user does. */
class CommandsTest extends LanFixture {
  private LanHost host;

  @BeforeEach
  void addHost() {
    host = newHost();
  }

  private ChildProcess kerncast(String... arguments) {
    List<String> command =
        new ArrayList<>(List.of("env", "KERNCAST_BROKER=" + node.address(), Lab.kerncast()));
    command.addAll(List.of(arguments));
    return host.host().start(command);
  }

  /** Runs a shell script in which $0 is the command. */
  private ChildProcess script(String text) {
    return host.host()
        .start("env", "KERNCAST_BROKER=" + node.address(), "sh", "-c", text, Lab.kerncast());
  }

  private static String failureOf(ChildProcess child) {
    assertThat(child.awaitExit()).isNotZero();
    return child.output();
  }

  @Test
  void subPrintsWhatPubSendsAndThenUnsubscribes() {
    startAgent("");
    ChildProcess sub =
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
    ChildProcess listener =
        kerncast("sub", "t", "--listen", "9000", "--count", "1").awaitOutput("listening");
    ChildProcess sub = kerncast("sub", "t").awaitOutput("subscribed");
    kerncast("pub", "t", "m").awaitSuccess();
    assertThat(listener.awaitSuccess()).endsWith("\nm\n");
    sub.awaitOutput("\nm\n").signal("TERM");
    eventually(() -> assertThat(agent.metric("kerncast_subscriptions")).isEqualTo(1));
  }

  @Test
  void subTakesFiltersAndChannelsAndListensRaw() {
    startAgent(
        "",
        Yaml.resource("Topic", "t", "name: a/b, channel: 17"),
        Yaml.resource(
            "Subscriber", "s", "topic: a/b, format: Raw, address: '" + host.address() + ":9000'"));
    ChildProcess filter = kerncast("sub", "a/+", "--show-topic", "--count", "1");
    ChildProcess channel = kerncast("sub", "@17", "--show-topic", "--count", "1");
    ChildProcess raw = kerncast("sub", "--listen", "9000", "--raw", "--count", "1");
    filter.awaitOutput("subscribed to a/+");
    channel.awaitOutput("subscribed to @17");
    raw.awaitOutput("listening");
    kerncast("pub", "@17", "m").awaitSuccess();
    assertThat(filter.awaitSuccess()).endsWith("\na/b m\n");
    assertThat(channel.awaitSuccess()).endsWith("\n@17 m\n");
    assertThat(raw.awaitSuccess()).endsWith("\nm\n");
    assertThat(failureOf(kerncast("sub", "@18"))).contains("the broker refuses @18 (topic)");
    assertThat(failureOf(kerncast("pub", "@18", "m"))).contains("refuses to publish (topic)");
  }

  @Test
  void subTakesSeveralFiltersAndPrintsEachMessageOnceAsJson() {
    startAgent("");
    ChildProcess sub =
        kerncast("sub", "a/+", "a/b", "c.>", "--json", "--count", "4", "--timeout", "1m")
            .awaitOutput("subscribed to a/+ a/b c.>");
    kerncast("pub", "a/b", "\"hi\"", "--count", "3", "--rate", "1000").awaitSuccess();
    kerncast("pub", "c.>", "literal").awaitSuccess();
    assertThat(sub.awaitSuccess())
        .contains("'c.>' is taken literally", "try 'c/#'")
        .endsWith(
            "c.>\n"
                + "{\"topic\":\"a/b\",\"text\":\"\\\"hi\\\"\"}\n".repeat(3)
                + "{\"topic\":\"c.>\",\"text\":\"literal\"}\n");

    client(host).subscribe("t");
    assertThat(kerncast("topics", "--json", "--interval", "10ms").awaitSuccess())
        .contains("{\"topic\":\"t\",\"subscribers\":1,\"path\":\"XDP\",");
    assertThat(kerncast("doctor", "--client", "--json").awaitSuccess().lines())
        .allMatch(line -> line.matches("\\{\"level\":\"\\w+\",\"subject\":.*}"))
        .anyMatch(line -> line.startsWith("{\"level\":\"ok\",\"subject\":\"source\""));
  }

  @Test
  void replyAnswersRequestAndAMissingAnswerIsNamed() {
    startAgent("");
    assertThat(failureOf(kerncast("request", "time", "now", "--timeout", "10m")))
        .isEqualTo("kerncast request: no responders on time\n");
    ChildProcess fixed = kerncast("reply", "time", "noon", "--count", "1");
    ChildProcess echo = kerncast("reply", "echo/+", "--echo", "--group", "g", "--show-topic");
    ChildProcess silent = kerncast("sub", "silent");
    List.of(fixed, echo, silent).forEach(each -> each.awaitOutput("subscribed"));

    kerncast("pub", "time", "no request").awaitSuccess();
    assertThat(kerncast("request", "time", "now", "--timeout", "1m").awaitSuccess())
        .isEqualTo("noon\n");
    assertThat(fixed.awaitSuccess()).contains("without being a request").endsWith("\nnow\n");
    assertThat(
            kerncast("request", "echo/a", "--json", "--timeout", "1m").feed("1\n2").awaitSuccess())
        .isEqualTo("{\"topic\":\"echo/a\",\"text\":\"1\\n2\"}\n");
    echo.awaitOutput("echo/a 1\n2\n");
    assertThat(failureOf(kerncast("request", "silent", "m", "--timeout", "300ms")))
        .contains("on silent in 300 ms");
    assertThat(failureOf(script("\"$0\" request time < /dev/zero"))).contains("at most");
    ChildProcess large = kerncast("reply", "large", "x".repeat(65_500)).awaitOutput("subscribed");
    kerncast("request", "large", "m", "--timeout", "1m");
    large.awaitOutput("cannot answer on large: ");
    assertThat(failureOf(kerncast("reply", "time"))).contains("either a MESSAGE or --echo");
  }

  @Test
  void theMembersOfAGroupShareItsMessages() {
    startAgent("");
    List<ChildProcess> members =
        List.of(kerncast("sub", "jobs", "--group", "g"), kerncast("sub", "jobs", "--group", "g"));
    members.forEach(member -> member.awaitOutput("subscribed"));
    script("seq 100 | \"$0\" pub jobs --rate 1000").awaitSuccess();
    eventually(
        () ->
            assertThat(members.stream().flatMap(member -> member.output().lines().skip(1)))
                .containsExactlyInAnyOrderElementsOf(
                    IntStream.rangeClosed(1, 100).mapToObj(Integer::toString).toList()));
    assertThat(members).allMatch(member -> member.output().lines().count() > 1);
    assertThat(failureOf(kerncast("sub", "jobs", "--group", "a b"))).contains("a group's name is");
  }

  @Test
  void linesAndSixteenMebibytesPassThroughPipesDespiteLoss() throws IOException {
    startAgent("", Yaml.subscriber("s", "lines", host.address() + ":9000"));
    byte[] bytes = new byte[16 << 20];
    new Random(1).nextBytes(bytes);
    Path file = Files.write(lab.file(""), bytes);
    ChildProcess whole = script("\"$0\" sub file --count 1 --no-newline | cmp - " + file);
    ChildProcess lines = script("\"$0\" sub --listen 9000 --count 20000 | cksum");
    whole.awaitOutput("subscribed");
    lines.awaitOutput("listening");
    PacketLoss loss = new PacketLoss(lan, node, 5);
    script("\"$0\" pub file --at-least-once --whole --linger 3 < " + file).awaitSuccess();
    whole.awaitSuccess();
    script("seq 20000 | \"$0\" pub lines --at-least-once --linger 3").awaitSuccess();
    assertThat(lines.awaitSuccess()).endsWith(script("seq 20000 | cksum").awaitSuccess());
    assertThat(loss.shares()).allMatch(share -> share > 0.03);
    assertThat(failureOf(script("\"$0\" pub file --sequenced --whole < /dev/zero")))
        .contains("at most 16777216 bytes");
  }

  @Test
  void subNamesEachGapAndItsStatusTellsOfGapsAndOfAClosedPipe() {
    startAgent("");
    ChildProcess counting = kerncast("sub", "t", "--count", "1000").awaitOutput("subscribed");
    ChildProcess stopping = kerncast("sub", "t", "--stop-on-gap").awaitOutput("subscribed");
    ChildProcess piped =
        script("(\"$0\" sub t; echo status $? >&2) | head -1").awaitOutput("subscribed");
    new PacketLoss(lan, node, 5);
    // Each line fills a datagram, so that there are enough to lose some.
    script("seq -f %01000g 1000 | \"$0\" pub t --sequenced --pace 2000").awaitSuccess();
    assertThat(counting.awaitExit()).isEqualTo(3);
    long lost =
        Pattern.compile("kerncast sub: lost (\\d+) messages? on t")
            .matcher(counting.output())
            .results()
            .mapToLong(gap -> Long.parseLong(gap.group(1)))
            .sum();
    assertThat(counting.output().lines().filter(line -> line.startsWith("0")))
        .isSorted()
        .hasSize(1000 - (int) lost);
    assertThat(stopping.awaitExit()).isEqualTo(3);
    assertThat(stopping.output()).containsOnlyOnce("lost").endsWith(" on t\n");
    assertThat(piped.awaitSuccess()).contains("status 141").doesNotContain("pipe");
  }

  @Test
  void topicsListsEveryPage() {
    startAgent("");
    UdpClient client = client(host);
    List<String> names = IntStream.range(1000, 1300).mapToObj(i -> "topic/" + i).toList();
    names.forEach(client::subscribe);
    List<String> lines =
        kerncast("topics").awaitSuccess().lines().map(line -> line.replaceAll(" +", " ")).toList();
    assertThat(lines.getFirst()).startsWith("TOPIC SUBSCRIBERS PATH PEERS ");
    assertThat(lines.subList(1, lines.size()))
        .isEqualTo(names.stream().map(name -> name + " 1 XDP 0 0 0 0 0 -").toList());
    assertThat(client.ask("TOPICS"))
        .as("an unpadded request gets one row")
        .isEqualTo("TOPICLIST more\ntopic/1000 1 XDP 0\n");
  }

  @Test
  void eachFailureIsNamed() {
    for (String[] command :
        List.of(
            new String[] {"pub", "t", "m"},
            new String[] {"sub", "t"},
            new String[] {"topics"},
            new String[] {"request", "t", "m"})) {
      assertThat(failureOf(kerncast(command)))
          .contains("no broker is listening at 10.77.0.1:49152");
    }
    assertThat(failureOf(kerncast("pub", "a b", "m"))).contains("the topic holds a space");
    assertThat(failureOf(kerncast("pub", "t", "x".repeat(65_500)))).contains("at most 65497 bytes");
    assertThat(failureOf(kerncast("pub", "t", "m", "--pace", "99"))).contains("need --sequenced");
    assertThat(failureOf(kerncast("pub", "t", "m", "--sequenced", "--mtu", "9")))
        .contains("the MTU must be from 576");
    startAgent("limits: {topics: 1}");
    client(host).subscribe("only");
    assertThat(failureOf(kerncast("sub", "t"))).contains("limits.topics (1) is reached");
    assertThat(failureOf(kerncast("sub", "only", "--count", "1", "--timeout", "0.5")))
        .contains("timed out after 0 of 1");
  }
}
