package io.kerncast.edge.limits;

/**
 * The limits from the command line. {@code memoryBytes} is divided into pools, so that no one use
 * can starve the others.
 */
public record MqttLimits(
    int connections,
    int packetBytes,
    int queuedMessages,
    long queuedBytes,
    long sessionExpirySeconds,
    long memoryBytes) {
  public MemoryPool queuePool() {
    return new MemoryPool(memoryBytes / 8 * 3);
  }

  public MemoryPool sessionPool() {
    return new MemoryPool(memoryBytes / 8 * 3);
  }

  public MemoryPool retainedPool() {
    return new MemoryPool(memoryBytes / 8);
  }

  public MemoryPool intakePool() {
    return new MemoryPool(memoryBytes / 8);
  }
}
