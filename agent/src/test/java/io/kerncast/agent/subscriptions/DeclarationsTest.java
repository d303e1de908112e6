package io.kerncast.agent.subscriptions;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.subscriptions.Declared.Target;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Delivery;
import io.kerncast.crds.Format;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

class DeclarationsTest {
  @Test
  void aPodHasALeaseThatOnlyALiveAgentRenewsAndAnAddressHasNone() {
    SubscriptionTable table = new SubscriptionTable();
    Leases leases = new Leases();
    Map<Integer, Long> ends = new HashMap<>();
    leases.mirrorTo(ends::put);
    Declarations declarations = new Declarations(table, leases);
    Set<Target> pod = Set.of(new Target(Endpoints.parse("10.0.0.2:9"), true));
    declarations.declare(subscriber("a", "pods", pod));
    declarations.declare(subscriber("b", "pods", pod));
    declarations.declare(
        subscriber("c", "address", Set.of(new Target(Endpoints.parse("10.0.0.3:9"), false))));
    declarations.renewPods(5);

    int lease = table.members(List.of("pods"), _ -> true).all().getFirst().claim().lease();
    assertThat(ends).containsEntry(lease, 5 + Duration.ofMinutes(10).toNanos());
    assertThat(table.members(List.of("address"), _ -> true).all().getFirst().claim().lease())
        .isEqualTo(Leases.NONE);
  }

  private static Declared subscriber(String id, String topic, Set<Target> targets) {
    return new Declared(id, 1, id, 0, topic, null, Format.FRAMED, Delivery.ALL, targets);
  }
}
