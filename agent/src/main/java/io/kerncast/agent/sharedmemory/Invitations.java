package io.kerncast.agent.sharedmemory;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.toSet;

import io.kerncast.client.wire.Reply;
import io.kerncast.linux.NetworkNamespace;
import io.kerncast.linux.SystemException;
import io.kerncast.linux.UnixSocket;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.SecureRandom;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Answers requests for a ring. It opens a Unix socket in the client's network namespace, and sends
 * the client a token by UDP. Showing the token proves that a reader receives at the endpoint that
 * has subscribed, so the namespace that the client names needs no trust.
 */
final class Invitations implements AutoCloseable {
  /** Stands for the agent's own namespace. */
  static final long OWN_NAMESPACE = 0;

  /** A socket keeps its namespace alive, so it is open only for as long as its tokens are valid. */
  private static final long VALID_NANOS = 3_000_000_000L;

  private static final int MAX_LISTENERS = 256;

  /** Searches of the processes take at most this fraction of a core. */
  private static final int SEARCH_DUTY_CYCLE = 20;

  /** A request, with the way to answer it. */
  record Request(long namespace, Consumer<Reply> answer) {}

  private record Listener(String name, UnixSocket socket, long endNanos) {}

  private record Token(String text, long endNanos) {}

  private final SocketCloser closer;
  private final SecureRandom random = new SecureRandom();
  private final Map<InetSocketAddress, Request> waiting = new ConcurrentHashMap<>();
  private final Map<Long, Listener> listeners = new HashMap<>();
  private final Map<InetSocketAddress, Token> tokens = new HashMap<>();
  private long nextSearchNanos = System.nanoTime();

  Invitations(SocketCloser closer) {
    this.closer = closer;
  }

  /** Any thread may call this one method. */
  void add(InetSocketAddress client, Request request) {
    waiting.put(client, request);
  }

  /** Answers requests, and ends what has expired. Returns whether some requests must wait. */
  boolean tick(long now) {
    tokens.values().removeIf(token -> now >= token.endNanos());
    listeners.values().stream()
        .filter(each -> now >= each.endNanos())
        .forEach(each -> closer.close(each.socket()));
    listeners.values().removeIf(each -> now >= each.endNanos());
    Map<InetSocketAddress, Request> requests = Map.copyOf(waiting);
    Set<Long> unknown =
        requests.values().stream()
            .map(Request::namespace)
            .filter(each -> each != OWN_NAMESPACE && !listeners.containsKey(each))
            .collect(toSet());
    boolean searches = !unknown.isEmpty() && now >= nextSearchNanos;
    Map<Long, Path> found = searches ? NamespaceFinder.find(unknown) : Map.of();
    if (searches) {
      nextSearchNanos = now + SEARCH_DUTY_CYCLE * (System.nanoTime() - now);
    }
    requests.forEach(
        (client, request) -> {
          if (searches || !unknown.contains(request.namespace())) {
            waiting.remove(client);
            request.answer().accept(invite(client, request.namespace(), found));
          }
        });
    return !waiting.isEmpty();
  }

  private Reply invite(InetSocketAddress client, long namespace, Map<Long, Path> found) {
    long end = System.nanoTime() + VALID_NANOS;
    Listener listener = listeners.get(namespace);
    if (listener == null) {
      Path path = found.get(namespace);
      if (path == null && namespace != OWN_NAMESPACE) {
        return new Reply.NoRing("the agent sees no process in the client's network namespace");
      }
      if (listeners.size() >= MAX_LISTENERS || closer.isBehind()) {
        return new Reply.NoRing("too many pods are asking at once");
      }
      String name = "kerncast-" + randomHex(8);
      try {
        listener = new Listener(name, listen(name, path), end);
      } catch (SystemException e) {
        return new Reply.NoRing("the agent cannot listen in the client's network namespace");
      }
    }
    listeners.put(namespace, new Listener(listener.name(), listener.socket(), end));
    // A forged request must not cancel the client's own token.
    Token old = tokens.get(client);
    Token token = new Token(old == null ? randomHex(16) : old.text(), end);
    tokens.put(client, token);
    return new Reply.RingSocket(listener.name(), token.text());
  }

  private static UnixSocket listen(String name, @Nullable Path namespace) {
    if (namespace == null) {
      return UnixSocket.listen(name);
    }
    try (NetworkNamespace entered = new NetworkNamespace(namespace)) {
      return entered.call(() -> UnixSocket.listen(name));
    }
  }

  private String randomHex(int bytes) {
    byte[] value = new byte[bytes];
    random.nextBytes(value);
    return HexFormat.of().formatHex(value);
  }

  List<UnixSocket> listeners() {
    return listeners.values().stream().map(Listener::socket).toList();
  }

  /** The client that was sent this token, which then ends. */
  Optional<InetSocketAddress> redeem(String text) {
    Optional<InetSocketAddress> client =
        tokens.entrySet().stream()
            .filter(
                each ->
                    MessageDigest.isEqual(
                        each.getValue().text().getBytes(UTF_8), text.getBytes(UTF_8)))
            .map(Map.Entry::getKey)
            .findFirst();
    client.ifPresent(tokens::remove);
    return client;
  }

  @Override
  public void close() {
    listeners().forEach(closer::close);
  }
}
