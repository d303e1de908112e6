package io.kerncast.edge.store;

import static java.util.Objects.requireNonNull;

import io.kerncast.edge.limits.Backlog;
import io.kerncast.edge.store.StoreFile.Place;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Group commit for the event loop. While one batch goes to the disk, the next gathers. A batch is
 * cut between the loop's tasks, so what one task changes is stored whole or not at all. It is never
 * closed: a stop is as safe as a crash, so there is only one way to start.
 */
public final class Store {
  private record Waiter(long batch, Runnable task) {}

  private static final long CHANGE_BYTES = 128;

  private final @Nullable StoreFile file;
  private final Executor loop;
  private final Consumer<String> onFailure;
  private final ExecutorService writer =
      Executors.newSingleThreadExecutor(Thread.ofPlatform().name("store").daemon().factory());
  private final Backlog backlog = new Backlog();
  private final Queue<Waiter> waiters = new ArrayDeque<>();
  private Map<Place, byte @Nullable []> changes = new HashMap<>();
  private long changedBytes;
  private long gathering = 1;
  private long stored;
  private boolean busy;

  /**
   * @param folder null for a store that keeps nothing
   * @param onFailure told why a write failed; nothing is acknowledged after that
   */
  public Store(@Nullable Path folder, Executor loop, Consumer<String> onFailure)
      throws IOException {
    this.file = folder == null ? null : StoreFile.open(folder);
    this.loop = loop;
    this.onFailure = onFailure;
  }

  public boolean isPersistent() {
    return file != null;
  }

  /** In the order of the keys. For use at the start, before any change. */
  public void read(Table table, BiConsumer<String, ByteBuffer> reader) {
    if (file != null) {
      file.read(table, reader);
    }
  }

  public void put(Table table, String key, byte[] value) {
    change(new Place(table, key), value);
  }

  public void remove(Table table, String key) {
    change(new Place(table, key), null);
  }

  private void change(Place place, byte @Nullable [] value) {
    if (file == null) {
      return;
    }
    changes.put(place, value);
    long bytes = CHANGE_BYTES + place.key().length() + (value == null ? 0 : value.length);
    changedBytes += bytes;
    backlog.add(bytes);
    if (!busy) {
      busy = true;
      loop.execute(this::startBatch);
    }
  }

  /** Stands for all changes so far. */
  public long ticket() {
    return changes.isEmpty() ? gathering - 1 : gathering;
  }

  public boolean hasStored(long ticket) {
    return ticket <= stored;
  }

  /** Runs the task once all changes so far are on the disk. Tasks run in the order given. */
  public void whenStored(Runnable task) {
    if (waiters.isEmpty() && hasStored(ticket())) {
      task.run();
    } else {
      waiters.add(new Waiter(ticket(), task));
    }
  }

  public Backlog backlog() {
    return backlog;
  }

  private void startBatch() {
    Map<Place, byte @Nullable []> batch = changes;
    long bytes = changedBytes;
    changes = new HashMap<>();
    changedBytes = 0;
    gathering++;
    writer.execute(
        () -> {
          try {
            requireNonNull(file).write(batch);
            loop.execute(() -> finishBatch(bytes));
          } catch (RuntimeException e) {
            onFailure.accept("cannot write to the store: " + StoreFile.cause(e));
          }
        });
  }

  private void finishBatch(long bytes) {
    stored++;
    busy = !changes.isEmpty();
    if (busy) {
      startBatch();
    }
    while (!waiters.isEmpty() && hasStored(waiters.element().batch())) {
      waiters.remove().task().run();
    }
    backlog.remove(bytes);
  }
}
