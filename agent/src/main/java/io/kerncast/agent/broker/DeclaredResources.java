package io.kerncast.agent.broker;

import io.kerncast.agent.access.AccessPolicy;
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
import io.kerncast.client.net.Endpoints;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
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
  private AccessPolicy policy;
  private Map<Integer, String> reserved = Map.of();
  private boolean portsStale = true;
  private boolean refusalsStale;
  private List<RefusedResource> refusedAtLastReview = List.of();
  private Map<String, RefusedResource> refusals = Map.of();

  DeclaredResources(
      DeclaredSubscriptions declarations,
      TopicCatalog catalog,
      RawPorts rawPorts,
      AccessPolicy policy) {
    this.declarations = declarations;
    this.catalog = catalog;
    this.rawPorts = rawPorts;
    this.policy = policy;
    declarations.setTargetCheck(this::refusalCause);
  }

  void declare(DeclaredResource declared) {
    replace(declared.id(), declared);
    declarations.declare(declared);
  }

  void withdraw(String id) {
    replace(id, null);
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

  /** Opens and closes raw ports to match the Topics. */
  void reconcilePorts() {
    if (!portsStale) {
      return;
    }
    portsStale = false;
    Map<Integer, DeclaredTopic> claims = catalog.portClaims();
    Map<Integer, String> taken = new HashMap<>(reserved);
    claims.keySet().stream()
        .filter(policy::isBrokerPort)
        .forEach(port -> taken.put(port, "the broker's own"));
    Set<Integer> open = rawPorts.reconcile(claims, taken);
    if (!open.equals(catalog.openPorts())) {
      catalog.setOpenPorts(open);
      declarations.setTargetCheck(this::refusalCause);
    }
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
        Stream.concat(declarations.refusals().stream(), rawPorts.refusals().stream()).toList();
    if (refusalsStale || !recorded.equals(refusedAtLastReview)) {
      refusalsStale = false;
      refusedAtLastReview = recorded;
      setRefusals(
          Stream.of(
                  catalog.conflicts().stream(),
                  recorded.stream(),
                  declarations.all().flatMap(each -> checkTopicRules(each).stream()))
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

  /** Routing enforces these by itself; this only tells the Subscriber's owner. */
  private Optional<RefusedResource> checkTopicRules(DeclaredResource declared) {
    if (!(declared instanceof DeclaredSubscriber subscriber)) {
      return Optional.empty();
    }
    try {
      TopicRules rules = catalog.requireForSubscriber(declared.topic());
      if (rules.subscribers().isEmpty()) {
        return Optional.empty();
      }
      return subscriber.targets().stream()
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
