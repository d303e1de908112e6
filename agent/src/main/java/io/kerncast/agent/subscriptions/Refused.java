package io.kerncast.agent.subscriptions;

import io.kerncast.crds.Refusal;

/**
 * A Topic or Subscriber that is not wholly in effect.
 *
 * @param reason that of its Ready condition
 */
public record Refused(Declared declared, String reason, String message) {
  public Refusal toReport() {
    return new Refusal(declared.id(), declared.generation(), reason, message);
  }
}
