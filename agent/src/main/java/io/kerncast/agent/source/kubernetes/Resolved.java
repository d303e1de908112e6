package io.kerncast.agent.source.kubernetes;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.agent.subscriptions.RefusedResource;

import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.crds.Refusal;
import org.jspecify.annotations.Nullable;

/** A Topic or Subscriber with this node's targets, and what kept it from having more. */
record Resolved(DeclaredResource declared, @Nullable Refusal refusal) {
  Resolved refusedInPart(RefusalReason reason, String message) {
    return new Resolved(
        declared, new RefusedResource(declared, reason, message).toReport());
  }
}
