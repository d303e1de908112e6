package io.kerncast.bench.peers;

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

/** Threads that read many sockets. Different groups, such as nodes, never share one. */
final class Readers implements Closeable {
  /** The rest of the machine is left to publishers and the broker. */
  static final int THREADS_IN_A_GROUP =
      Math.clamp(Runtime.getRuntime().availableProcessors() / 2, 1, 8);

  private final Map<Object, List<Selector>> groups = new HashMap<>();
  private final Consumer<String> problems;
  private int next;

  interface Source {
    /** Reads what is waiting, or some of it. */
    void read() throws IOException;

    /** It will not be read again. Returns whether that is as it should be. */
    default boolean ended(IOException why) {
      return why instanceof ClosedChannelException;
    }
  }

  Readers(Consumer<String> problems) {
    this.problems = problems;
  }

  synchronized void add(Object group, SelectableChannel channel, Source source) throws IOException {
    List<Selector> selectors = groups.computeIfAbsent(group, _ -> new ArrayList<>());
    if (selectors.size() < THREADS_IN_A_GROUP) {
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
        // The timeout lets it release closed channels.
        selector.select(read, 500);
      }
    } catch (IOException e) {
      problems.accept(e.toString());
    } catch (ClosedSelectorException done) {
      // The clients have been closed.
    }
  }

  private void read(SelectionKey key) {
    Source source = (Source) key.attachment();
    try {
      source.read();
    } catch (IOException e) {
      key.cancel();
      if (!source.ended(e)) {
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
