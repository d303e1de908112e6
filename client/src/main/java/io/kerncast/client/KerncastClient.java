package io.kerncast.client;

import io.kerncast.client.wire.Verb;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Flow;

/**
 * A client of one node of a broker. Any thread may use it.
 *
 * {@snippet :
 * try (KerncastClient client = KerncastClient.connect(broker)) {
 *   client.subscribe("market/#", message -> System.out.println(message.text())).ready().join();
 *   client.publish("market/prices", bytes);
 *   client.publisher(Guarantee.AT_LEAST_ONCE).publish("market/trades", bytes);
 * }
 * }
 *
 * <p>It has a socket and a daemon thread for each direction, so a slow handler holds up no repair
 * of what this client publishes.
 */
public final class KerncastClient implements Closeable {
  private final Problems problems;
  private final Outbound outbound;
  private final Inbound inbound;
  private final Map<List<?>, Publisher> publishers = new ConcurrentHashMap<>();
  private final Publisher plain;

  KerncastClient(ClientBuilder settings) throws IOException {
    long id = new SecureRandom().nextLong();
    problems = new Problems(settings.onProblem);
    outbound = new Outbound(id, settings, problems);
    try {
      inbound = new Inbound(id, settings, problems, outbound::sendRequest);
    } catch (IOException e) {
      outbound.close();
      throw e;
    }
    plain = publisher(Guarantee.PLAIN);
  }

  /** With the default settings. The broker need not be up yet. */
  public static KerncastClient connect(InetSocketAddress broker) throws IOException {
    return builder(broker).connect();
  }

  public static ClientBuilder builder(InetSocketAddress broker) {
    return new ClientBuilder(broker);
  }

  /** Publishes a plain message; see {@link Publisher}. */
  public void publish(String topic, ByteBuffer message) throws IOException {
    plain.publish(topic, message);
  }

  public void publish(String topic, byte[] message) throws IOException {
    plain.publish(topic, message);
  }

  /** The same object each time. Keep it, since asking for it allocates. */
  public Publisher publisher(Guarantee guarantee) {
    return publisher(guarantee, Verb.PUBLISH);
  }

  /** For {@linkplain ClientBuilder#bridge bridges}: all its datagrams go under this verb. */
  public Publisher publisher(Guarantee guarantee, Verb verb) {
    return publishers.computeIfAbsent(
        List.of(guarantee, verb), _ -> new Publisher(outbound, guarantee, verb));
  }

  /**
   * Subscribes to a name, a filter with {@code +} or {@code #}, or {@code @channel}, and returns at
   * once. The handler gets plain messages and streams alike, and gets each once, however many of
   * its subscriptions match.
   *
   * @throws IllegalArgumentException for a bad filter, or for a channel beside names or filters:
   *     the broker sends one copy, under one label, which could serve only one of them
   * @throws IllegalStateException if the client is closed
   */
  public Subscription subscribe(String filter, Handler handler) {
    return inbound.subscribe(filter, handler);
  }

  /**
   * Gives each Flow subscriber a subscription of its own, with a copy of each message, on a virtual
   * thread. {@code onSubscribe} comes once the broker has answered. Up to 32 MiB wait for its
   * demand; what comes beyond that becomes a {@link Gap}. It completes when the client closes, and
   * fails if the broker refuses the filter.
   */
  public Flow.Publisher<Event> flow(String filter) {
    return subscriber -> new FlowSubscription(subscriber, filter, problems).start(this);
  }

  /**
   * Unsubscribes, sends what streams still hold, and serves repairs until nobody has asked for one
   * during the {@linkplain ClientBuilder#linger linger}.
   *
   * @throws IOException if messages could not be sent, as when no broker ever answered
   */
  @Override
  public void close() throws IOException {
    try (problems;
        outbound) {
      inbound.close();
    }
  }
}
