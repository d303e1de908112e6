package io.kerncast.agent.subscriptions;

import io.kerncast.crds.Refusal;

/** A Topic or Subscriber that is not in effect, or only in part, and the reason why. */
public record RefusedResource(DeclaredResource declared, RefusalReason reason, String message) {
  public Refusal toReport() {
    return new Refusal(declared.id(), declared.generation(), reason.text(), message);
  }
}
