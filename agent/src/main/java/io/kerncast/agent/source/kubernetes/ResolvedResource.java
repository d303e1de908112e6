package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.agent.subscriptions.RefusedResource;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A Topic or Subscriber with its targets on this node, and the refusal if some are missing. */
record ResolvedResource(DeclaredResource declared, @Nullable RefusedResource refusal) {
  Set<DeclaredSubscriber.Target> targets() {
    return declared instanceof DeclaredSubscriber subscriber ? subscriber.targets() : Set.of();
  }

  ResolvedResource withRefusal(RefusalReason reason, String message) {
    return new ResolvedResource(declared, new RefusedResource(declared, reason, message));
  }
}
