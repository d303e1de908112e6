package io.kerncast.edge.store;

import java.nio.ByteBuffer;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** The medium that a {@link Store} writes to: a file in production, and memory in tests. */
public interface Storage {
  /** A key within its table. */
  record TableKey(StoreTable table, String name) {}

  /** Reads the whole table, in the order of its keys. */
  void read(StoreTable table, BiConsumer<String, ByteBuffer> reader);

  /** Writes the batch atomically, and returns once it is durable. A null value removes its key. */
  void write(Map<TableKey, byte @Nullable []> batch);
}
