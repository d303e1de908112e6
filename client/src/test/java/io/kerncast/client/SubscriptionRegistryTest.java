package io.kerncast.client;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SubscriptionRegistryTest {
  private final SubscriptionRegistry registry = new SubscriptionRegistry();

  private Subscription add(String filter) {
    awaitNextNanosecond();
    Subscription subscription = new Subscription(filter, _ -> {}, _ -> {});
    registry.add(subscription);
    awaitNextNanosecond();
    return subscription;
  }

  private static void awaitNextNanosecond() {
    for (long start = System.nanoTime(); System.nanoTime() == start; ) {
      Thread.onSpinWait();
    }
  }

  @ParameterizedTest(name = "replaced by way of {0}")
  @CsvSource({"a/+, true", "b, false"})
  void aTopicKeepsItsStartOnlyIfSomeSubscriptionHasAlwaysMatchedIt(String between, boolean kept) {
    Subscription first = add("a/1");
    SubscriptionRegistry.Match earlier = registry.match("a/1", SubscriptionRegistry.Match.NONE);
    Subscription second = add(between);
    registry.remove(first);
    Subscription third = add("a/#");
    registry.remove(second);

    assertThat(registry.match("a/1", earlier).subscribedSince())
        .isEqualTo((kept ? first : third).createdNanos);
  }
}
