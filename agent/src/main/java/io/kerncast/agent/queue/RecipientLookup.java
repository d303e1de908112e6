package io.kerncast.agent.queue;

import io.kerncast.agent.routing.RecipientList;
import io.kerncast.agent.routing.TopicCounters;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/** Looks up a topic's recipients for the overflow queue. Implementations are thread-safe. */
public interface RecipientLookup {
  /** A topic's subscribers at one moment, its channel, and where its traffic is counted. */
  record Resolution(RecipientList recipientList, int channel, TopicCounters topicCounters) {}

  /**
   * The result is empty if the topic does not exist. The future is already complete unless the
   * topic must be learned first.
   */
  CompletableFuture<Optional<Resolution>> resolve(String topic, boolean relayed);

  /**
   * The subscribers that a route with this handoff token left to the agent, if it is still known.
   */
  Optional<RecipientList> redeem(long handoffToken);
}
