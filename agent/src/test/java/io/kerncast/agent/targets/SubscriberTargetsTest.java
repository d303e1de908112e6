package io.kerncast.agent.targets;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.subscriptions.CopyOptions;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.datapath.Selection;
import io.kerncast.crds.Delivery;
import io.kerncast.crds.Format;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** Targets that follow a host name, or that leave out closed ports. */
class SubscriberTargetsTest {
  private final List<String> answer = new ArrayList<>();
  private final List<InetSocketAddress> probes = new ArrayList<>();
  private long now;
  private long publishes;
  private final SubscriberTargets targets =
      new SubscriberTargets(
          new SubscriptionTable(), new HostNames(this::lookUp, Runnable::run, () -> now));
  private DeclaredSubscriber resolved;

  private InetAddress[] lookUp(String host) throws UnknownHostException {
    if (answer.isEmpty()) {
      throw new UnknownHostException(host);
    }
    return answer.stream().map(InetAddress::ofLiteral).toArray(InetAddress[]::new);
  }

  private void declare(Delivery delivery) {
    declare(delivery, CopyOptions.PLAIN);
  }

  private void declare(Delivery delivery, CopyOptions options) {
    resolved =
        targets.resolve(
            new DeclaredSubscriber(
                "id",
                1,
                "label",
                "team",
                1,
                "t",
                Format.RAW,
                delivery,
                options,
                InetSocketAddress.createUnresolved("pool", 9),
                Set.of()));
  }

  private List<String> after(int seconds) {
    for (int i = 0; i <= seconds; i++) {
      if (i > 0) {
        now += 1_000_000_000;
        targets.tick(_ -> Optional.of(publishes), probes::add);
      }
      targets.takeStale(Set.of()).forEach(stale -> resolved = targets.resolve(stale));
    }
    return resolved.targets().stream()
        .map(each -> each.endpoint().getAddress().getHostAddress())
        .sorted()
        .toList();
  }

  @Test
  void aNameKeepsItsAddressWhileThatIsListedOrTheResolverIsDown() {
    declare(Delivery.ALL);
    assertThat(targets.refusals())
        .singleElement()
        .returns(RefusalReason.HOST_NOT_FOUND, RefusedResource::reason);
    answer.add("10.0.0.5");
    assertThat(after(5)).containsExactly("10.0.0.5");
    assertThat(targets.refusals()).isEmpty();
    answer.addFirst("10.0.0.4");
    assertThat(after(5)).containsExactly("10.0.0.5");
    answer.removeLast();
    assertThat(after(5)).containsExactly("10.0.0.4");
    answer.clear();
    assertThat(after(20)).containsExactly("10.0.0.4");
  }

  @Test
  void aHostThatAnswersOnlyTheSenderIsProbedWhileThereIsTraffic() {
    answer.addAll(List.of("10.0.0.1", "10.0.0.2"));
    declare(Delivery.ONE, new CopyOptions(Selection.ALL, true, null, null));
    after(10);
    assertThat(probes).isEmpty();
    publishes++;
    after(20);
    assertThat(probes).hasSize(2).doesNotHaveDuplicates();
  }

  @Test
  void aClosedEndpointIsSkippedUntilTwoProbesGoUnansweredUnlessAllAreClosed() {
    answer.addAll(List.of("10.0.0.1", "10.0.0.2", "fd00::3"));
    declare(Delivery.BY_SENDER);
    InetSocketAddress first = new InetSocketAddress(InetAddress.ofLiteral("10.0.0.1"), 9);
    for (int i = 0; i < 3; i++) {
      targets.onPortClosed(first);
      assertThat(after(2)).containsExactly("10.0.0.2");
    }
    assertThat(probes).hasSize(6).containsOnly(first);
    assertThat(after(1)).containsExactly("10.0.0.1", "10.0.0.2");

    resolved.targets().forEach(each -> targets.onPortClosed(each.endpoint()));
    assertThat(after(0)).hasSize(2);
  }
}
