package io.kerncast.edge.queue;

import io.kerncast.edge.limits.MemoryPool;
import io.kerncast.edge.limits.MqttLimits;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.store.Store;
import io.kerncast.edge.store.StoreKeys;
import io.kerncast.edge.store.StoreTable;
import java.time.InstantSource;

/** What all outboxes share. It charges and stores each message once, however many queue it. */
record QueueContext(
    MqttLimits limits, MemoryPool memory, Store store, EdgeMetrics metrics, InstantSource clock) {

  /** Adds a reference. {@code stored} says whether it comes from a delivery in the store. */
  void acquire(SharedMessage shared, boolean stored) {
    if (shared.addReference()) {
      memory.reserve(shared.message().memoryBytes());
    }
    if (stored && shared.addStoredReference()) {
      store.put(StoreTable.MESSAGES, StoreKeys.of(shared.id()), shared.message().encode());
    }
  }

  /** Adds a stored delivery's reference to a message that has just been read from the store. */
  void acquireRestored(SharedMessage shared) {
    acquire(shared, false);
    shared.addStoredReference();
  }

  void release(SharedMessage shared, boolean stored) {
    if (shared.removeReference()) {
      memory.release(shared.message().memoryBytes());
    }
    if (stored && shared.removeStoredReference()) {
      store.remove(StoreTable.MESSAGES, StoreKeys.of(shared.id()));
    }
  }
}
