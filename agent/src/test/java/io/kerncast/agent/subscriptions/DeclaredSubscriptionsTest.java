package io.kerncast.agent.subscriptions;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.subscriptions.DeclaredSubscriber.Target;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Delivery;
import io.kerncast.crds.Format;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

class DeclaredSubscriptionsTest {
  @Test
  void aPodHasALeaseThatOnlyALiveAgentRenewsAndAnAddressHasNone() {
    SubscriptionTable table = new SubscriptionTable();
    LeaseTable leases = new LeaseTable();
    Map<Integer, Long> ends = new HashMap<>();
    leases.setListener(ends::put);
    DeclaredSubscriptions declarations = new DeclaredSubscriptions(table, leases, 0);
    Set<Target> pod = Set.of(new Target(Endpoints.parse("10.0.0.2:9"), true, true));
    declarations.declare(subscriber("a", "pods", pod));
    declarations.declare(subscriber("b", "pods", pod));
    declarations.declare(
        subscriber(
            "c", "address", Set.of(new Target(Endpoints.parse("10.0.0.3:9"), false, false))));
    declarations.renewPodLease(5);

    int lease =
        table.mergedSubscribers(List.of("pods"), _ -> true).all().getFirst().subscription().lease();
    assertThat(ends).containsEntry(lease, 5 + Duration.ofMinutes(10).toNanos());
    assertThat(
            table
                .mergedSubscribers(List.of("address"), _ -> true)
                .all()
                .getFirst()
                .subscription()
                .lease())
        .isEqualTo(LeaseTable.NONE);
  }

  private static DeclaredResource subscriber(String id, String topic, Set<Target> targets) {
    return new DeclaredSubscriber(
        id, 1, id, "team", 0, topic, Format.FRAMED, Delivery.ALL, CopyOptions.PLAIN, null, targets);
  }
}
