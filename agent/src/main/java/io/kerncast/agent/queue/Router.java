package io.kerncast.agent.queue;

import io.kerncast.agent.routing.Audience;
import io.kerncast.agent.routing.Tally;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/** Tells the queue who gets a topic. Any thread may ask. */
public interface Router {
  /** A topic's subscribers at one moment, its channel, and where its traffic is counted. */
  record Resolution(Audience audience, int channel, Tally tally) {}

  /**
   * Empty if the topic does not exist. It is complete at once, unless the topic must be learned.
   */
  CompletableFuture<Optional<Resolution>> resolve(String topic, boolean relayed);

  /** The subscribers that a route with this receipt left to the agent, if it is still known. */
  Optional<Audience> redeem(long receipt);
}
