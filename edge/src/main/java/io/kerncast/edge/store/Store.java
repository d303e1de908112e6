package io.kerncast.edge.store;

import static java.util.Objects.requireNonNull;

import io.kerncast.edge.limits.ByteBacklog;
import io.kerncast.edge.store.Storage.TableKey;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Writes the event loop's changes to storage by group commit: while one batch is being written, the
 * next collects changes.
 *
 * <p>A batch is cut between two tasks of the loop, so a task's changes are stored atomically. The
 * store is never closed. A stop is treated like a crash, so every start recovers in the same way.
 */
public final class Store {
  private record Waiter(long batch, Runnable task) {}

  private static final long CHANGE_BYTES = 128;

  private final @Nullable Storage storage;
  private final Executor loop;
  private final Consumer<String> onFailure;
  private final Executor writer;
  private final ByteBacklog backlog = new ByteBacklog();
  private final Queue<Waiter> waiters = new ArrayDeque<>();
  private Map<TableKey, byte @Nullable []> changes = new HashMap<>();
  private long changedBytes;
  private long openBatch = 1;
  private long lastStoredBatch;
  private boolean isWriting;

  /**
   * @param storage null for a store that keeps nothing
   * @param writer runs the blocking writes, one at a time
   * @param onFailure told why a write failed; nothing is acknowledged after that
   */
  public Store(
      @Nullable Storage storage, Executor loop, Executor writer, Consumer<String> onFailure) {
    this.storage = storage;
    this.loop = loop;
    this.writer = writer;
    this.onFailure = onFailure;
  }

  /** Opens the file in this folder. Without a folder, the store keeps nothing. */
  public static Store open(@Nullable Path folder, Executor loop, Consumer<String> onFailure)
      throws IOException {
    Executor writer =
        Executors.newSingleThreadExecutor(Thread.ofPlatform().name("store").daemon().factory());
    return new Store(folder == null ? null : StoreFile.open(folder), loop, writer, onFailure);
  }

  public boolean isPersistent() {
    return storage != null;
  }

  /** Reads a table in key order. It is for the start, and does not see pending changes. */
  public void read(StoreTable table, BiConsumer<String, ByteBuffer> reader) {
    if (storage != null) {
      storage.read(table, reader);
    }
  }

  public void put(StoreTable table, String key, byte[] value) {
    change(new TableKey(table, key), value);
  }

  public void remove(StoreTable table, String key) {
    change(new TableKey(table, key), null);
  }

  private void change(TableKey key, byte @Nullable [] value) {
    if (storage == null) {
      return;
    }
    changes.put(key, value);
    long bytes = CHANGE_BYTES + key.name().length() + (value == null ? 0 : value.length);
    changedBytes += bytes;
    backlog.add(bytes);
    if (!isWriting) {
      isWriting = true;
      loop.execute(this::startBatch);
    }
  }

  /** The number of the batch that holds the latest change, to pass to {@link #isStored}. */
  public long currentBatch() {
    return changes.isEmpty() ? openBatch - 1 : openBatch;
  }

  public boolean isStored(long batch) {
    return batch <= lastStoredBatch;
  }

  /** Runs the task once all changes so far are on the disk. Tasks run in the order given. */
  public void whenStored(Runnable task) {
    if (waiters.isEmpty() && isStored(currentBatch())) {
      task.run();
    } else {
      waiters.add(new Waiter(currentBatch(), task));
    }
  }

  public ByteBacklog backlog() {
    return backlog;
  }

  private void startBatch() {
    Map<TableKey, byte @Nullable []> batch = changes;
    long bytes = changedBytes;
    changes = new HashMap<>();
    changedBytes = 0;
    openBatch++;
    writer.execute(
        () -> {
          try {
            requireNonNull(storage).write(batch);
            loop.execute(() -> finishBatch(bytes));
          } catch (RuntimeException e) {
            onFailure.accept("cannot write to the store: " + StoreFile.cause(e));
          }
        });
  }

  private void finishBatch(long bytes) {
    lastStoredBatch++;
    isWriting = !changes.isEmpty();
    if (isWriting) {
      startBatch();
    }
    while (!waiters.isEmpty() && isStored(waiters.element().batch())) {
      waiters.remove().task().run();
    }
    backlog.remove(bytes);
  }
}
