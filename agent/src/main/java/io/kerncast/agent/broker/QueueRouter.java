package io.kerncast.agent.broker;

import io.kerncast.agent.catalog.Catalog;
import io.kerncast.agent.queue.Router;
import io.kerncast.agent.routing.Audience;
import io.kerncast.agent.routing.RoutedTopic;
import io.kerncast.agent.routing.RoutingTable;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/**
 * Answers the overflow queue from the routing table. Only a topic that is not in the table, as
 * after a restart, has to wait for the broker's thread.
 */
record QueueRouter(RoutingTable routing, Catalog catalog, Executor brokerThread) implements Router {
  @Override
  public CompletableFuture<Optional<Resolution>> resolve(String name, boolean relayed) {
    Optional<Resolution> known =
        routing
            .find(name)
            .flatMap(topic -> topic.audience(relayed).map(to -> resolution(topic, to)));
    return known.isPresent()
        ? CompletableFuture.completedFuture(known)
        : CompletableFuture.supplyAsync(() -> learn(name, relayed), brokerThread);
  }

  private Optional<Resolution> learn(String name, boolean relayed) {
    return Optional.of(name)
        .filter(catalog::exists)
        .map(routing::lookUp)
        .map(topic -> resolution(topic, routing.audience(topic, relayed)));
  }

  private static Resolution resolution(RoutedTopic topic, Audience audience) {
    return new Resolution(audience, topic.rules().channel(), topic.tally());
  }

  @Override
  public Optional<Audience> redeem(long receipt) {
    return routing.receipts().redeem(receipt);
  }
}
