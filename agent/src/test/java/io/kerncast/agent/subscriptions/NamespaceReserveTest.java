package io.kerncast.agent.subscriptions;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.agent.subscriptions.DeclaredSubscriber.Target;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Delivery;
import io.kerncast.crds.Format;
import io.kerncast.crds.Limits;
import io.kerncast.crds.TopicSpec;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** With limits of 128, a share is 2 and the reserve is 32. */
class NamespaceReserveTest {
  private static final int LIMIT = 128;

  private final SubscriptionTable table = new SubscriptionTable();
  private final DeclaredSubscriptions declarations =
      new DeclaredSubscriptions(table, new LeaseTable(), 0);

  @Test
  void oneNamespaceMayUseTheWholeLimitAndAnotherStillGetsItsShare() {
    table.setLimits(new Limits(LIMIT, null, null, null));
    declareTopics("big", LIMIT + 1);
    declareTopics("small", 3);

    assertThat(refused()).containsExactly("big128", "small2");
    assertThat(declarations.refusals())
        .extracting(RefusedResource::message)
        .containsOnly("limits.topics (128) is reached; namespace big holds the most");
  }

  @Test
  void theReserveEndsAfterSixteenShares() {
    table.setLimits(new Limits(LIMIT, null, null, null));
    declareTopics("big", LIMIT);
    IntStream.range(0, 17).forEach(i -> declareTopics("n" + i + "-", 2));
    assertThat(refused()).containsExactly("n16-0", "n16-1");
  }

  @Test
  void aResourceKeepsItsPlaceThroughAnUpdateWhileTheReserveIsInUse() {
    table.setLimits(new Limits(LIMIT, null, LIMIT, null));
    declareTopics("big", LIMIT);
    subscribe("big", "big0", 1, LIMIT);
    declareTopics("small", 1);
    subscribe("small", "small0", 1, 1);

    declareTopics("big", LIMIT);
    subscribe("big", "big0", 1, LIMIT);
    subscribe("small", "small0", 1, 2);
    assertThat(refused()).isEmpty();
    assertThat(table.subscriptions()).isEqualTo(LIMIT + 2);
  }

  @Test
  void aFullTopicTakesAShareOfAnotherNamespacesSubscribers() {
    table.setLimits(new Limits(null, LIMIT, null, null));
    subscribe("big", "t", 1, LIMIT);
    subscribe("small", "t", 1000, 3);

    assertThat(table.subscribers("t")).isEqualTo(LIMIT + 2);
    assertThat(declarations.refusals())
        .extracting(RefusedResource::message)
        .containsExactly(
            "limits.subscribersPerTopic (128) is reached; namespace big holds the most");

    declarations.withdraw("big/t");
    declarations.retry();
    assertThat(refused()).isEmpty();
  }

  @Test
  void aPeerUsesTheReserveOnlyForASmallNamespacesTopic() throws LimitReachedException {
    table.setLimits(new Limits(null, null, LIMIT, null));
    subscribe("big", "big0", 1, LIMIT);
    declareTopics("small", 1);
    InetSocketAddress peer = Endpoints.parse("10.0.1.1:49152");
    Subscription interest = Subscription.ofPeer(peer, 1);

    table.add("small0", peer, interest);
    assertThat(table.peers("small0")).isOne();
    assertThatThrownBy(() -> table.add("big0", peer, interest))
        .hasMessage("limits.subscriptions (128) is reached");
  }

  @Test
  void noNamespaceIsBlamedForWhatClientsHold() {
    assertThat(NamespaceReserve.largestHolder(Map.of("team", 3), LIMIT))
        .doesNotContain("team")
        .contains("UDP clients");
  }

  private void declareTopics(String namespace, int count) {
    for (int i = 0; i < count; i++) {
      String name = namespace + i;
      declarations.declare(
          new DeclaredTopic(name, 1, name, namespace, 0, name, TopicSpec.DEFAULTS));
    }
  }

  private void subscribe(String namespace, String topic, int firstPort, int count) {
    Set<Target> targets =
        IntStream.range(firstPort, firstPort + count)
            .mapToObj(port -> new Target(Endpoints.parse("10.0.0.2:" + port), true, true))
            .collect(Collectors.toSet());
    String id = namespace + "/" + topic;
    declarations.declare(
        new DeclaredSubscriber(
            id,
            1,
            id,
            namespace,
            0,
            topic,
            Format.FRAMED,
            Delivery.ALL,
            CopyOptions.PLAIN,
            null,
            targets));
  }

  private List<String> refused() {
    return declarations.refusals().stream().map(each -> each.declared().id()).toList();
  }
}
