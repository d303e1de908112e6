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

/** Puts a topic's subscribers, and what slows them, into words. */
final class LegFacts {
  private static final int MAX_DEVICES_NAMED = 3;

  private LegFacts() {}

  static Fact subscriber(SubscriberPath subscriberPath) {
    return subscriber(
        subscriberPath.subscriber(),
        subscriberPath.path().map(Hook::toString).orElse("none")
            + subscriberPath.fallbackReason().map(d -> " " + d.word()).orElse(""));
  }

  static Fact subscriber(MergedSubscriber subscriber, String way) {
    String kind =
        subscriber.subscription().group() != null
            ? "group"
            : subscriber.subscription().kind().name().toLowerCase(Locale.ROOT);
    return new Fact(
        Fact.SUBSCRIBER, (Endpoints.format(subscriber.endpoint()) + " " + kind + " " + way).strip());
  }

  /** One for each cause, the gravest first. They hold no address. */
  static List<Fact> detours(List<SubscriberPath> paths, NodeState node) {
    Map<FallbackReason, List<SubscriberPath>> byCause =
        paths.stream()
            .filter(subscriberPath -> subscriberPath.fallbackReason().isPresent())
            .collect(
                groupingBy(
                    subscriberPath -> subscriberPath.fallbackReason().orElseThrow(),
                    () -> new TreeMap<>(Comparator.<FallbackReason>reverseOrder()),
                    toList()));
    return byCause.entrySet().stream().map(e -> fallbackReason(e.getKey(), e.getValue(), node)).toList();
  }

  private static Fact fallbackReason(FallbackReason cause, List<SubscriberPath> paths, NodeState node) {
    Stream<String> devices =
        switch (cause) {
          case DEVICE ->
              paths.stream().map(SubscriberPath::device).distinct().sorted().map(name -> hookOf(name, node));
          case NODE -> node.interfaces().stream().map(i -> i.reason()).distinct();
          default -> Stream.empty();
        };
    String detail = devices.limit(MAX_DEVICES_NAMED).collect(joining("; "));
    return new Fact(
        cause.isUndeliverable() ? Fact.PROBLEM : Fact.WHY,
        cause.word()
            + " ("
            + paths.size()
            + "): "
            + cause.meaning()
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
