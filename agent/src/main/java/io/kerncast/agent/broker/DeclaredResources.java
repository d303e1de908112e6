package io.kerncast.agent.broker;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.catalog.CarriedGroups;
import io.kerncast.agent.catalog.TopicCatalog;
import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.agent.catalog.UnknownTopicException;
import io.kerncast.agent.socket.RawPorts;
import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.DeclaredSubscriptions;
import io.kerncast.agent.subscriptions.DeclaredTopic;
import io.kerncast.agent.subscriptions.RefusalLog;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.agent.targets.SubscriberTargets;
import io.kerncast.client.net.Endpoints;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Applies Topics and Subscribers to the table, the catalog and the raw ports, and collects
 * refusals.
 */
final class DeclaredResources {
  private static final Logger LOG = Logger.getLogger(DeclaredResources.class);

  private final DeclaredSubscriptions declarations;
  private final TopicCatalog catalog;
  private final RawPorts rawPorts;
  private final SubscriberTargets targets;
  private AccessPolicy policy;
  private Map<Integer, String> reserved = Map.of();
  private List<Integer> mirrorPorts = List.of();
  private CarriedGroups carried = CarriedGroups.NONE;
  private boolean portsStale = true;
  private boolean refusalsStale;
  private List<RefusedResource> refusedAtLastReview = List.of();
  private Map<String, RefusedResource> refusals = Map.of();

  DeclaredResources(
      DeclaredSubscriptions declarations,
      TopicCatalog catalog,
      RawPorts rawPorts,
      SubscriberTargets targets,
      AccessPolicy policy) {
    this.targets = targets;
    this.declarations = declarations;
    this.catalog = catalog;
    this.rawPorts = rawPorts;
    this.policy = policy;
    declarations.setTargetCheck(this::refusalCause);
  }

  void declare(DeclaredResource declared) {
    replace(declared.id(), declared);
    declarations.declare(
        declared instanceof DeclaredSubscriber subscriber ? targets.resolve(subscriber) : declared);
  }

  /** Gives new targets to the Subscribers whose names, members or closed ports have changed. */
  void refreshTargets(Set<String> changedTopics) {
    for (DeclaredSubscriber subscriber : targets.takeStale(changedTopics)) {
      DeclaredSubscriber resolved = targets.resolve(subscriber);
      if (!declarations.get(resolved.id()).equals(Optional.of(resolved))) {
        declarations.declare(resolved);
        refusalsStale = true;
      }
    }
  }

  /** The endpoints that may get copies with their senders' addresses. */
  Set<InetSocketAddress> endpointsKeepingSenders() {
    return targets
        .keepingSenders()
        .filter(target -> refusalCause(target).isEmpty())
        .map(DeclaredSubscriber.Target::endpoint)
        .collect(Collectors.toSet());
  }

  /** Whether the endpoint of a group may get copies. */
  boolean mayProbe(InetSocketAddress endpoint) {
    return targets.inGroups(endpoint).filter(target -> refusalCause(target).isEmpty()).isPresent();
  }

  /** The Topics whose ports are open. */
  Stream<DeclaredTopic> topicsWithPorts() {
    Map<Integer, DeclaredTopic> claims = catalog.portClaims();
    return catalog.openPorts().stream()
        .sorted()
        .flatMap(port -> Stream.ofNullable(claims.get(port)));
  }

  void configure(List<Integer> nextMirrorPorts, CarriedGroups nextCarried) {
    mirrorPorts = nextMirrorPorts;
    carried = nextCarried;
    targets.setCarried(carried);
    portsStale = true;
    refusalsStale = true;
  }

  void withdraw(String id) {
    replace(id, null);
    targets.forget(id);
    declarations.withdraw(id);
  }

  private void replace(String id, @Nullable DeclaredResource next) {
    DeclaredTopic oldTopic =
        declarations.get(id).orElse(null) instanceof DeclaredTopic old ? old : null;
    DeclaredTopic nextTopic = next instanceof DeclaredTopic topic ? topic : null;
    catalog.replace(oldTopic, nextTopic);
    portsStale |= catalog.takePortClaimsChanged();
    refusalsStale = true;
  }

  void reservePorts(Map<Integer, String> reserved) {
    this.reserved = reserved;
    portsStale = true;
  }

  void setPolicy(AccessPolicy policy) {
    this.policy = policy;
    declarations.setTargetCheck(this::refusalCause);
    portsStale = true;
  }

  void setDeclaredOnly(boolean declaredOnly) {
    catalog.setDeclaredOnly(declaredOnly);
    refusalsStale = true;
  }

  private Optional<String> refusalCause(DeclaredSubscriber.Target target) {
    InetSocketAddress endpoint = target.endpoint();
    if (catalog.openPorts().contains(endpoint.getPort()) && policy.isOwn(endpoint.getAddress())) {
      return Optional.of("is a raw port of the broker itself");
    }
    return target.isPod() ? policy.whyPodIsRefused(endpoint) : policy.whyTargetIsRefused(endpoint);
  }

  /** Opens and closes raw ports to match the Topics. Returns false if nothing can have changed. */
  boolean reconcilePorts() {
    if (!portsStale) {
      return false;
    }
    portsStale = false;
    Map<Integer, DeclaredTopic> claims = catalog.portClaims();
    Map<Integer, String> taken = new HashMap<>(reserved);
    // A mirror takes nothing from the port's user.
    claims.forEach(
        (port, topic) -> {
          if (topic.rules().mirror()) {
            taken.remove(port);
          }
        });
    claims.keySet().stream()
        .filter(policy::isBrokerPort)
        .forEach(port -> taken.put(port, "the broker's own"));
    Set<Integer> open = rawPorts.reconcile(claims, taken, mirrorPorts);
    if (!open.equals(catalog.openPorts())) {
      catalog.setOpenPorts(open);
      declarations.setTargetCheck(this::refusalCause);
    }
    return true;
  }

  /** Has the ports that were refused, or released, tried again. */
  void retryPorts() {
    portsStale = true;
  }

  /** Retries what was refused, and logs what is newly refused. Call every second. */
  void tick(long nowNanos) {
    declarations.renewPodLease(nowNanos);
    declarations.retry();
    rawPorts.countDrops();
    retryPorts();
    reviewRefusals();
  }

  Stream<DeclaredResource> subscribersWithoutTargets() {
    return declarations
        .all()
        .filter(
            each ->
                each instanceof DeclaredSubscriber subscriber && subscriber.targets().isEmpty());
  }

  /** At most one for each resource. */
  List<RefusedResource> refused() {
    reviewRefusals();
    return List.copyOf(refusals.values());
  }

  /** Collects the refusals again if anything has changed, and logs the new ones. */
  private void reviewRefusals() {
    List<RefusedResource> recorded =
        Stream.of(
                targets.refusals(), declarations.refusals().stream(), rawPorts.refusals().stream())
            .flatMap(each -> each)
            .toList();
    if (refusalsStale || !recorded.equals(refusedAtLastReview)) {
      refusalsStale = false;
      refusedAtLastReview = recorded;
      setRefusals(
          Stream.of(
                  catalog.conflicts().stream(),
                  recorded.stream(),
                  declarations.all().flatMap(each -> check(each).stream()))
              .flatMap(each -> each));
    }
  }

  private void setRefusals(Stream<RefusedResource> all) {
    Map<String, RefusedResource> before = refusals;
    Map<String, RefusedResource> now = new LinkedHashMap<>();
    List<RefusedResource> added = new ArrayList<>();
    all.forEach(
        refused -> {
          RefusedResource old = before.get(refused.declared().id());
          if (now.putIfAbsent(refused.declared().id(), refused) == null
              && (old == null || !refused.toReport().equals(old.toReport()))) {
            added.add(refused);
          }
        });
    RefusalLog.linesFor(added).forEach(LOG::warn);
    refusals = now;
  }

  /** The catalog and routing enforce these by themselves; this only tells the resource's owner. */
  private Optional<RefusedResource> check(DeclaredResource declared) {
    return switch (declared) {
      case DeclaredTopic topic -> checkMulticast(topic);
      case DeclaredSubscriber subscriber -> checkTopicRules(subscriber);
    };
  }

  private Optional<RefusedResource> checkMulticast(DeclaredTopic topic) {
    return TopicCatalog.whyIgnored(topic)
        .map(cause -> new RefusedResource(topic, RefusalReason.NAME_RESERVED, cause))
        .or(
            () ->
                topic
                    .group()
                    .filter(group -> !carried.contains(group))
                    .map(
                        group ->
                            new RefusedResource(
                                topic,
                                RefusalReason.GROUP_NOT_CARRIED,
                                Endpoints.format(group)
                                    + " is not among the broker's multicast.groups")));
  }

  private Optional<RefusedResource> checkTopicRules(DeclaredSubscriber declared) {
    try {
      TopicRules rules = catalog.requireForSubscriber(declared.topic());
      if (rules.subscribers().isEmpty()) {
        return Optional.empty();
      }
      return declared.targets().stream()
          .map(DeclaredSubscriber.Target::endpoint)
          .filter(endpoint -> !rules.allowsSubscriber(endpoint.getAddress()))
          .map(Endpoints::format)
          .sorted()
          .findFirst()
          .map(
              endpoint ->
                  new RefusedResource(
                      declared,
                      RefusalReason.ADDRESS_REFUSED,
                      endpoint + " is outside the Topic's allowSubscribe"));
    } catch (UnknownTopicException e) {
      return Optional.of(
          new RefusedResource(declared, RefusalReason.TOPIC_NOT_FOUND, e.getMessage()));
    }
  }
}
