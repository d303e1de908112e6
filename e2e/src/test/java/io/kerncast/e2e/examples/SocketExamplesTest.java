package io.kerncast.e2e.examples;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Lab;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Runs the Python, Go and C examples side by side, against an agent that requires cookies. */
class SocketExamplesTest extends ExampleFixture {
  private static final Lab BUILDS = new Lab();
  private static List<String> programs;

  private LanHost host;

  @BeforeAll
  static void buildPrograms() {
    programs =
        List.of(
            ExamplePrograms.source("python/pubsub.py"),
            ExamplePrograms.go(BUILDS, "go"),
            ExamplePrograms.c(BUILDS, "c/pubsub.c"));
  }

  @AfterAll
  static void deletePrograms() {
    BUILDS.close();
  }

  @BeforeEach
  void addHost() {
    host = newHost();
  }

  private List<ChildProcess> startEach(String... arguments) {
    return programs.stream()
        .map(
            program ->
                host.host().start(Stream.concat(Stream.of(program), Stream.of(arguments)).toList()))
        .toList();
  }

  private List<ChildProcess> runEach(Ip ip, String command, String topic, String last) {
    return startEach(node.address(ip), Integer.toString(Agent.DEFAULT_PORT), command, topic, last);
  }

  @Test
  void eachReceivesWhatEachPublishesAndUnsubscribesOnExit() {
    startAgent(REQUIRE_COOKIE);
    UdpClient observer = subscribeWithCookie(host, "market/#");
    List<ChildProcess> interrupted = runEach(Ip.V4, "sub", "market/+", "86400");
    List<ChildProcess> terminated = runEach(Ip.V6, "sub", "market/prices", "86400");
    List<ChildProcess> subscribers =
        Stream.concat(interrupted.stream(), terminated.stream()).toList();
    subscribers.forEach(subscriber -> subscriber.awaitOutput("subscribed\n"));
    awaitSubscriptions(7);

    runEach(Ip.V4, "pub", "market/prices", "up 5%s").forEach(ChildProcess::awaitSuccess);
    String line = "market/prices up 5%s";
    observer.expect("PUBLISH " + line, "PUBLISH " + line, "PUBLISH " + line);
    subscribers.forEach(subscriber -> subscriber.awaitOutput((line + "\n").repeat(3)));

    // The leases last a day, and no further copy finds a closed port.
    interrupted.forEach(subscriber -> subscriber.signal("INT"));
    terminated.forEach(subscriber -> subscriber.signal("TERM"));
    subscribers.forEach(ChildProcess::awaitSuccess);
    awaitSubscriptions(1);
  }

  @Test
  void eachRenewsItsLeaseAndGetsANewCookieAfterARestart() {
    startAgent(REQUIRE_COOKIE);
    List<ChildProcess> subscribers = runEach(Ip.V4, "sub", "t", "1");
    assertLeasesEndAndAreRenewed(subscribers);

    agent.process().close();
    subscribers.forEach(
        subscriber -> subscriber.awaitOutput("no answer from the broker; trying again"));
    agent = Agent.start(node.host(), manifest);
    eventually(
        () ->
            assertThat(subscribers)
                .allSatisfy(
                    each ->
                        assertThat(each.output())
                            .containsPattern("(?s)(got a new cookie\n.*subscribed\n.*){2}")));
    publishUntilReceived("restarted", subscribers);
  }

  @Test
  void eachNamesTheCauseOfAFailure() {
    List<ChildProcess> unanswered = startEach(node.address(), "9", "pub", "t", "hello");
    startAgent(REQUIRE_COOKIE);
    String refused = "the broker refused the request: topic ";
    runEach(Ip.V4, "sub", "a/#/b", "30").forEach(each -> assertFails(each, refused));
    runEach(Ip.V4, "pub", "a/+", "hello").forEach(each -> assertFails(each, refused));
    runEach(Ip.V4, "sub", "t", "0")
        .forEach(each -> assertFails(each, "LEASE_SECONDS must be from 1 to 86400"));
    startEach(node.address(), "65536", "sub", "t", "30")
        .forEach(each -> assertFails(each, "PORT must be from 1 to 65535"));
    startEach().forEach(each -> assertFails(each, "usage: "));
    unanswered.forEach(each -> assertFails(each, "no answer from the broker"));
  }
}
