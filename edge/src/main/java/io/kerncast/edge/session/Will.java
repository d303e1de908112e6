package io.kerncast.edge.session;

import io.kerncast.edge.message.ApplicationMessage;

/**
 * The Will Message, which is published when its client's connection fails. Until then, the
 * message's expiry is a duration and not a time.
 */
public record Will(ApplicationMessage message, long delaySeconds) {
  public Will withExpiryShifted(long millis) {
    return new Will(message.withExpiryShifted(millis), delaySeconds);
  }
}
