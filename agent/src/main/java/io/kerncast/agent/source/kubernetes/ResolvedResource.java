package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.crds.Refusal;
import org.jspecify.annotations.Nullable;

/** A Topic or Subscriber with its targets on this node, and the refusal if some are missing. */
record ResolvedResource(DeclaredResource declared, @Nullable Refusal refusal) {
  ResolvedResource withRefusal(RefusalReason reason, String message) {
    return new ResolvedResource(
        declared, new RefusedResource(declared, reason, message).toReport());
  }
}
