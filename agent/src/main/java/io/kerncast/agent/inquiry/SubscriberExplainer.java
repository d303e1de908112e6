package io.kerncast.agent.inquiry;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.joining;
import static java.util.stream.Collectors.toList;

import io.kerncast.agent.routing.FallbackReason;
import io.kerncast.agent.routing.SubscriberPath;
import io.kerncast.agent.subscriptions.MergedSubscriber;
import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Reply.Explanation.Fact;
import io.kerncast.crds.Hook;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/** Describes a topic's subscribers for EXPLAIN, with the reasons why some take a slower path. */
final class SubscriberExplainer {
  private static final int MAX_DEVICES_NAMED = 3;

  private SubscriberExplainer() {}

  static Fact subscriber(SubscriberPath subscriberPath) {
    return subscriber(
        subscriberPath.subscriber(),
        subscriberPath.path().map(Hook::toString).orElse("none")
            + (subscriberPath.sharedMemory() ? " shared-memory" : "")
            + subscriberPath.fallbackReason().map(d -> " " + d.word()).orElse(""));
  }

  static Fact subscriber(MergedSubscriber subscriber, String pathText) {
    String kind =
        subscriber.subscription().group() != null
            ? "group"
            : subscriber.subscription().kind().name().toLowerCase(Locale.ROOT);
    return new Fact(
        Fact.SUBSCRIBER,
        (Endpoints.format(subscriber.endpoint()) + " " + kind + " " + pathText).strip());
  }

  /** One fact for each fallback reason, the most severe first. The facts contain no addresses. */
  static List<Fact> fallbackReasons(List<SubscriberPath> paths, NodeState node) {
    Map<FallbackReason, List<SubscriberPath>> byReason =
        paths.stream()
            .filter(subscriberPath -> subscriberPath.fallbackReason().isPresent())
            .collect(
                groupingBy(
                    subscriberPath -> subscriberPath.fallbackReason().orElseThrow(),
                    () -> new TreeMap<>(Comparator.<FallbackReason>reverseOrder()),
                    toList()));
    return byReason.entrySet().stream()
        .map(e -> fallbackReason(e.getKey(), e.getValue(), node))
        .toList();
  }

  private static Fact fallbackReason(
      FallbackReason reason, List<SubscriberPath> paths, NodeState node) {
    Stream<String> devices =
        switch (reason) {
          case DEVICE ->
              paths.stream()
                  .map(SubscriberPath::device)
                  .distinct()
                  .sorted()
                  .map(name -> hookOf(name, node));
          case NODE -> node.interfaces().stream().map(i -> i.reason()).distinct();
          default -> Stream.empty();
        };
    String detail = devices.limit(MAX_DEVICES_NAMED).collect(joining("; "));
    return new Fact(
        reason.isUndeliverable() ? Fact.PROBLEM : Fact.WHY,
        reason.word()
            + " ("
            + paths.size()
            + "): "
            + reason.meaning()
            + (detail.isEmpty() ? "" : "; " + detail));
  }

  private static String hookOf(String device, NodeState node) {
    return node.interfaces().stream()
        .filter(report -> report.name().equals(device))
        .findFirst()
        .map(report -> device + " uses " + report.hook() + ": " + report.reason())
        .orElse(device + " is not among the broker's interfaces");
  }
}
