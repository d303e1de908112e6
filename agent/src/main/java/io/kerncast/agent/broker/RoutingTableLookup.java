package io.kerncast.agent.broker;

import io.kerncast.agent.catalog.TopicCatalog;
import io.kerncast.agent.queue.RecipientLookup;
import io.kerncast.agent.queue.RecipientLookup.Resolution;
import io.kerncast.agent.routing.RecipientList;
import io.kerncast.agent.routing.RoutedTopic;
import io.kerncast.agent.routing.RoutingTable;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/**
 * Looks recipients up in the routing table for the overflow queue. Only a topic that is not in the
 * table yet, as after a restart, has to wait for the broker's thread.
 */
record RoutingTableLookup(RoutingTable routing, TopicCatalog catalog, Executor brokerThread)
    implements RecipientLookup {
  @Override
  public CompletableFuture<Optional<Resolution>> resolve(String name, boolean relayed) {
    Optional<Resolution> known =
        routing
            .find(name)
            .flatMap(topic -> topic.recipientList(relayed).map(to -> resolution(topic, to)));
    return known.isPresent()
        ? CompletableFuture.completedFuture(known)
        : CompletableFuture.supplyAsync(() -> learn(name, relayed), brokerThread);
  }

  private Optional<Resolution> learn(String name, boolean relayed) {
    return Optional.of(name)
        .filter(catalog::exists)
        .map(routing::lookUp)
        .map(topic -> resolution(topic, routing.recipientList(topic, relayed)));
  }

  private static Resolution resolution(RoutedTopic topic, RecipientList recipientList) {
    return new Resolution(recipientList, topic.rules().channel(), topic.topicCounters());
  }

  @Override
  public Optional<RecipientList> redeem(long handoffToken) {
    return routing.handoffTokens().redeem(handoffToken);
  }
}
