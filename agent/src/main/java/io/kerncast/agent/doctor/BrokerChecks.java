package io.kerncast.agent.doctor;

import static io.kerncast.agent.doctor.Finding.Level.FAIL;
import static io.kerncast.agent.doctor.Finding.Level.NOTE;
import static io.kerncast.agent.doctor.Finding.Level.OK;
import static io.kerncast.agent.doctor.Finding.Level.UNKNOWN;
import static io.kerncast.agent.doctor.Finding.Level.WARN;

import io.kerncast.client.inquiry.Growth;
import io.kerncast.client.inquiry.Inquirer;
import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Reply.Explanation.Fact;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;

/** Checks that an agent can be reached from this host, and reports the agent's own diagnosis. */
final class BrokerChecks {
  /** A little over the period at which an agent reads its sockets' and drivers' drops. */
  private static final Duration SAMPLE_INTERVAL = Duration.ofMillis(1200);

  private BrokerChecks() {}

  static List<Finding> of(InetSocketAddress broker) {
    List<Finding> findings = new ArrayList<>();
    try (Inquirer inquirer = new Inquirer(broker)) {
      try {
        ask(inquirer, findings);
      } catch (SocketTimeoutException e) {
        findings.add(diagnoseTimeout(inquirer, broker));
      } catch (Inquirer.Refusal e) {
        findings.add(UNKNOWN.of("broker", "it is reached, but older or busy; " + e.getMessage()));
      }
    } catch (IOException e) {
      findings.add(
          FAIL.of(
              "broker",
              String.valueOf(e.getMessage()),
              "check the address, the port and the route, and that the agent runs"));
    }
    return findings;
  }

  private static Finding diagnoseTimeout(Inquirer inquirer, InetSocketAddress broker) {
    String named = Endpoints.format(broker);
    return inquirer.answersSmallRequests()
        ? FAIL.of(
            "broker",
            named + " answers small datagrams, but not those of 1,200 bytes",
            "a link on the way has a smaller MTU than its ends believe: make them agree")
        : FAIL.of(
            "broker",
            "no answer from " + named,
            "put "
                + Endpoints.format(inquirer.local().getAddress())
                + " in the broker's access.sources, and let UDP port "
                + broker.getPort()
                + " through the firewalls; on the node, kerncast doctor --broker 127.0.0.1 tells which");
  }

  private static void ask(Inquirer inquirer, List<Finding> findings) throws IOException {
    List<Fact> first = inquirer.explain("");
    for (Fact fact : first) {
      switch (fact.kind()) {
        case Fact.PROBLEM -> findings.add(FAIL.of("broker", fact.text()));
        case Fact.WARNING -> findings.add(WARN.of("broker", fact.text()));
        case Fact.SOURCE -> findings.add(source(inquirer.local(), fact.text()));
        case Fact.DROP -> {}
        default -> findings.add(OK.of(fact.kind(), fact.text()));
      }
    }
    if (first.stream().anyMatch(fact -> fact.kind().equals(Fact.DROP))) {
      LockSupport.parkNanos(SAMPLE_INTERVAL.toNanos());
      for (Growth drop : Growth.of(Fact.DROP, first, inquirer.explain(""))) {
        String text = drop.name() + ": " + drop.total();
        findings.add(
            drop.added() > 0
                ? WARN.of("drops", text + ", and rising", drop.meaning())
                : NOTE.of("drops", text + ", none just now", drop.meaning()));
      }
    }
  }

  private static Finding source(InetSocketAddress local, String seenAs) {
    return Endpoints.format(local).equals(seenAs)
        ? OK.of("source", "the broker sees this host as " + Endpoints.format(local.getAddress()))
        : WARN.of(
            "source",
            "NAT is on the way: the broker sees " + Endpoints.format(local) + " as " + seenAs,
            "a subscriber must renew a lease to keep its mapping; peers must reach each other without NAT");
  }
}
