package io.kerncast.edge.queue;

import io.kerncast.edge.message.ApplicationMessage;
import java.util.Optional;

/**
 * One entry of a queue that moves to another edge.
 *
 * @param message empty once only PUBREL and PUBCOMP remain
 * @param isRecent whether it was queued after the move began, so that both edges may have it
 */
public record QueuedMessage(
    DeliveryRecord state, Optional<ApplicationMessage> message, boolean isRecent) {
  public int memoryBytes() {
    return 128
        + 8 * state.subscriptionIds().size()
        + message.map(ApplicationMessage::memoryBytes).orElse(0);
  }
}
