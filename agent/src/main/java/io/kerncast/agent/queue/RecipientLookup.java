package io.kerncast.agent.queue;

import io.kerncast.agent.routing.RecipientList;
import io.kerncast.agent.routing.TopicCounters;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/** Tells the queue who gets a topic. Any thread may ask. */
public interface RecipientLookup {
  /** A topic's subscribers at one moment, its channel, and where its traffic is counted. */
  record Resolution(RecipientList recipientList, int channel, TopicCounters topicCounters) {}

  /**
   * Empty if the topic does not exist. It is complete at once, unless the topic must be learned.
   */
  CompletableFuture<Optional<Resolution>> resolve(String topic, boolean relayed);

  /** The subscribers that a route with this handoff token left to the agent, if it is still known. */
  Optional<RecipientList> redeem(long handoffToken);
}
