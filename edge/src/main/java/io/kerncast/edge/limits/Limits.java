package io.kerncast.edge.limits;

/** The operator's limits. {@code memoryBytes} is divided, so that no one use starves the others. */
public record Limits(
    int connections,
    int packetBytes,
    int queuedMessages,
    long queuedBytes,
    long sessionExpirySeconds,
    long memoryBytes) {
  public Budget queueBudget() {
    return new Budget(memoryBytes / 8 * 3);
  }

  public Budget sessionBudget() {
    return new Budget(memoryBytes / 8 * 3);
  }

  public Budget retainedBudget() {
    return new Budget(memoryBytes / 8);
  }

  public Budget intakeBudget() {
    return new Budget(memoryBytes / 8);
  }
}
