package io.kerncast.e2e.virtio;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.extension.ExtendWith;

/**
 * A burst from a remote publisher reaches every subscriber whole and in order. The property {@code
 * burst.cases} is a regular expression that selects cases by name.
 */
@ExtendWith(Testbed.Shared.class)
class VirtioBurstTest {
  private static final int DATAGRAM_BYTES = 100;

  /**
   * With more subscribers, a hook may have no room for even one publish, and leave it to the next.
   */
  private static final int ALWAYS_INLINE = 64;

  private record Case(
      DataPathSetting dataPath, String qdisc, boolean toPods, int subscribers, int publishes) {
    String topic() {
      return (toPods ? "pods/" : "remote/") + subscribers;
    }

    /** The path of the copies that are not queued. */
    String inlinePath() {
      return toPods ? "tc" : dataPath.nicHook;
    }

    List<String> allowedPaths() {
      return subscribers <= ALWAYS_INLINE
          ? List.of(inlinePath(), "queue")
          : List.of(inlinePath(), "tc", "queue");
    }

    /** Such as {@code XDP/fq_codel/remote/32x1024}. */
    String name() {
      return dataPath.setting + "/" + qdisc + "/" + topic() + "x" + publishes;
    }
  }

  private final Testbed testbed;
  private final Set<String> subscribedTopics = new HashSet<>();
  private final Set<String> readyRoutes = new HashSet<>();

  VirtioBurstTest(Testbed testbed) {
    this.testbed = testbed;
  }

  /** In the order that needs the fewest changes to the node. */
  private static List<Case> allCases() {
    List<Case> cases = new ArrayList<>();
    for (DataPathSetting dataPath : DataPathSetting.values()) {
      for (String qdisc : List.of("fq_codel", "pfifo_fast")) {
        for (boolean toPods : List.of(false, true)) {
          for (int subscribers : List.of(8, 32, 64, 256)) {
            cases.add(new Case(dataPath, qdisc, toPods, subscribers, 64));
            cases.add(new Case(dataPath, qdisc, toPods, subscribers, 1024));
          }
        }
      }
    }
    return cases;
  }

  @TestFactory
  Stream<DynamicTest> aBurstArrivesWholeAndInOrder() {
    Pattern selection = Pattern.compile(System.getProperty("burst.cases", "."));
    List<Case> cases =
        allCases().stream().filter(each -> selection.matcher(each.name()).find()).toList();
    assertThat(cases).as("cases that match " + selection).isNotEmpty();
    return cases.stream().map(each -> dynamicTest(each.name(), () -> check(each)));
  }

  private void check(Case test) {
    testbed.useQdisc(test.qdisc());
    String route = test.dataPath() + "/" + test.topic();
    if (!readyRoutes.contains(route)) {
      prepareRoute(test);
      readyRoutes.add(route);
    }
    long start = System.nanoTime();
    BurstResult outcome = publish(test, test.publishes());
    int copies = test.subscribers() * test.publishes();
    String report = "%s, of %d copies: %s".formatted(test.name(), copies, outcome);
    System.out.printf("%s in %.1f s%n", report, (System.nanoTime() - start) / 1e9);

    assertThat(outcome.delivery()).as(report).isEqualTo(ReceivedCounts.complete(copies));
    assertThat(outcome.drops()).as(report).isEmpty();
    assertThat(outcome.totalCopies()).as(report).isEqualTo(copies);
    assertThat(outcome.copies().keySet()).as(report).isSubsetOf(test.allowedPaths());
    if (test.subscribers() <= ALWAYS_INLINE) {
      assertThat(outcome.copies()).as(report).containsKey(test.inlinePath());
    }
  }

  private void prepareRoute(Case test) {
    test.dataPath().applyTo(testbed.agent);
    if (subscribedTopics.add(test.topic())) {
      subscribersOf(test).subscribe(test.topic(), test.subscribers());
    }
    // A route takes a slower path until its next hops are resolved and its devmap is filled.
    Awaitility.await(test.name() + ": a lone publish")
        .pollInSameThread()
        .pollDelay(Duration.ZERO)
        .atMost(Duration.ofSeconds(30))
        .untilAsserted(
            () ->
                assertThat(publish(test, 1).copies().keySet())
                    .isNotEmpty()
                    .isSubsetOf(test.allowedPaths()));
  }

  private BurstResult publish(Case test, int publishes) {
    Burst burst = testbed.newBurst(test.topic(), publishes, DATAGRAM_BYTES);
    return BurstResult.of(
        testbed, burst, testbed.remotePublisher::send, subscribersOf(test), test.subscribers());
  }

  private SubscriberPool subscribersOf(Case test) {
    return test.toPods() ? testbed.pods : testbed.remoteSubscribers;
  }
}
