package io.kerncast.bench.systems;

import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.ClosedSelectorException;
import java.nio.channels.SelectableChannel;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;

/**
 * A small pool of threads that read many sockets. Different groups of sockets, such as those of
 * different nodes, never share a thread.
 */
final class ReaderThreads implements Closeable {
  /** The rest of the machine is left to publishers and the broker. */
  static final int THREADS_PER_GROUP =
      Math.clamp(Runtime.getRuntime().availableProcessors() / 2, 1, 8);

  private final Map<Object, List<Selector>> groups = new HashMap<>();
  private final Consumer<String> problems;
  private int next;

  interface ReadHandler {
    /** Reads what is waiting, or some of it. */
    void read() throws IOException;

    /** Called when reading has stopped for good. Returns whether that was expected. */
    default boolean onEnd(IOException why) {
      return why instanceof ClosedChannelException;
    }
  }

  ReaderThreads(Consumer<String> problems) {
    this.problems = problems;
  }

  synchronized void add(Object group, SelectableChannel channel, ReadHandler source)
      throws IOException {
    List<Selector> selectors = groups.computeIfAbsent(group, _ -> new ArrayList<>());
    if (selectors.size() < THREADS_PER_GROUP) {
      Selector added = Selector.open();
      selectors.add(added);
      next = selectors.size() - 1;
      Thread.ofPlatform().name("reader").daemon().start(() -> run(added));
    }
    Selector selector = selectors.get(next++ % selectors.size());
    channel.configureBlocking(false).register(selector, SelectionKey.OP_READ, source);
    selector.wakeup();
  }

  private void run(Selector selector) {
    Consumer<SelectionKey> read = this::read;
    try {
      while (selector.isOpen()) {
        // The timeout lets the selector release closed channels.
        selector.select(read, 500);
      }
    } catch (IOException e) {
      problems.accept(e.toString());
    } catch (ClosedSelectorException done) {
      // The clients have been closed.
    }
  }

  private void read(SelectionKey key) {
    ReadHandler source = (ReadHandler) key.attachment();
    try {
      source.read();
    } catch (IOException e) {
      key.cancel();
      if (!source.onEnd(e)) {
        problems.accept(Objects.requireNonNullElse(e.getMessage(), e.toString()));
      }
    }
  }

  @Override
  public synchronized void close() throws IOException {
    for (List<Selector> selectors : groups.values()) {
      for (Selector selector : selectors) {
        selector.close();
      }
    }
  }
}
