package io.kerncast.agent.kubernetes;

import io.kerncast.agent.subscriptions.Declared;
import io.kerncast.crds.Refusal;
import org.jspecify.annotations.Nullable;

/** A Topic or Subscriber with this node's targets, and what kept it from having more. */
record Resolved(Declared declared, @Nullable Refusal refusal) {
  Resolved refusedInPart(String reason, String message) {
    return new Resolved(
        declared, new Refusal(declared.id(), declared.generation(), reason, message));
  }
}
