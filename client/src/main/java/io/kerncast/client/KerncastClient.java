package io.kerncast.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.wire.Verb;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Flow;

/**
 * A client of one node of a broker. Any thread may use it.
 *
 * <pre>{@code
 * try (KerncastClient client = KerncastClient.connect(broker)) {
 *   client.subscribe("market/#", message -> System.out.println(message.text())).ready().join();
 *   client.publish("market/prices", "101.25");
 *   client.publisher(Guarantee.AT_LEAST_ONCE).publish("market/trades", bytes);
 * }
 * }</pre>
 *
 * <p>It has a socket for each direction, and starts a daemon thread for each when it needs one. So
 * a slow handler holds up no repair of what this client publishes.
 */
public final class KerncastClient implements Closeable {
  private final ErrorReporter errors;
  private final ClientSender sender;
  private final ClientReceiver receiver;
  private final GroupSubscriptions groups;
  private final ConnectionMonitor connection = new ConnectionMonitor();
  private final boolean listening;
  private final Map<List<?>, Publisher> publishers = new ConcurrentHashMap<>();
  private final Publisher plain;

  KerncastClient(ClientBuilder settings) throws IOException {
    long id = new SecureRandom().nextLong();
    errors = new ErrorReporter(settings.onProblem);
    sender = new ClientSender(id, settings, errors, connection);
    try {
      receiver = new ClientReceiver(sender, "", settings, errors, connection);
    } catch (IOException e) {
      sender.close();
      throw e;
    }
    listening = settings.listenPort.isPresent();
    groups =
        new GroupSubscriptions(
            group -> new ClientReceiver(sender, group, settings, errors, connection), errors);
    plain = publisher(Guarantee.PLAIN);
  }

  /** Connects with the default settings. The broker need not be up yet. */
  public static KerncastClient connect(InetSocketAddress broker) throws IOException {
    return builder(broker).connect();
  }

  /** Starts a client with other settings than the defaults. */
  public static ClientBuilder builder(InetSocketAddress broker) {
    return new ClientBuilder(broker);
  }

  /** Publishes a plain message; see {@link Publisher}. */
  public void publish(String topic, ByteBuffer message) throws IOException {
    plain.publish(topic, message);
  }

  /** Publishes a plain message; see {@link Publisher}. */
  public void publish(String topic, byte[] message) throws IOException {
    plain.publish(topic, message);
  }

  /** Publishes the text as a plain message in UTF-8; see {@link Publisher}. */
  public void publish(String topic, String text) throws IOException {
    plain.publish(topic, text);
  }

  /**
   * Publishes a request, and returns the first {@linkplain Message#reply reply}. Both are single
   * datagrams, and neither is sent twice.
   *
   * <p>The future fails with a {@link java.util.concurrent.TimeoutException}, or at once with a
   * {@link NoRespondersException} or a {@link RefusedException}. If the client is closed, it fails
   * with a {@link java.nio.channels.ClosedChannelException}. A handler may wait for it, unless that
   * handler's own thread has to answer.
   *
   * @throws IllegalArgumentException for a bad topic, a message that does not fit a datagram, or a
   *     timeout that is not positive
   */
  public CompletableFuture<Message> request(String topic, byte[] message, Duration timeout) {
    return sender.request(topic, message, requirePositive(timeout));
  }

  /** Like {@link #request(String, byte[], Duration)}, with the text as UTF-8. */
  public CompletableFuture<Message> request(String topic, String text, Duration timeout) {
    return request(topic, text.getBytes(UTF_8), timeout);
  }

  /**
   * Waits until all messages published so far have been sent, and the broker has answered a request
   * that followed them. That does not show that a subscriber has received them.
   *
   * @throws java.net.SocketTimeoutException if that takes longer than the timeout
   * @throws RefusedException if the broker has refused a publish since the last flush
   */
  public void flush(Duration timeout) throws IOException {
    sender.flush(requirePositive(timeout));
  }

  private static Duration requirePositive(Duration timeout) {
    if (timeout.isNegative() || timeout.isZero()) {
      throw new IllegalArgumentException("the timeout must be above 0");
    }
    Duration longest = Duration.ofDays(36_500);
    return timeout.compareTo(longest) < 0 ? timeout : longest;
  }

  /** What the client has last heard from the broker. {@link #flush} brings it up to date. */
  public ConnectionState state() {
    return connection.state();
  }

  /** Returns the same publisher for each call. Keep the result, since the lookup allocates. */
  public Publisher publisher(Guarantee guarantee) {
    return publisher(guarantee, Verb.PUBLISH);
  }

  /**
   * Returns a publisher that sends under this verb, for {@linkplain ClientBuilder#bridge bridges}.
   */
  public Publisher publisher(Guarantee guarantee, Verb verb) {
    return publishers.computeIfAbsent(
        List.of(guarantee, verb), unused -> new Publisher(sender, guarantee, verb));
  }

  /**
   * Subscribes to a name, a filter with {@code +} or {@code #}, or {@code @channel}, and returns at
   * once. The handler gets plain messages and streams alike. It gets each message once, however
   * many of its subscriptions match.
   *
   * @throws IllegalArgumentException for a bad filter, or if the client would have both channel and
   *     name subscriptions: the broker sends one copy in one framing, which cannot match both
   * @throws IllegalStateException if the client is closed
   */
  public Subscription subscribe(String filter, Handler handler) {
    return receiver.subscribe(filter, handler);
  }

  /**
   * Joins a queue group, and returns at once. Each message goes to one of the group's members, on
   * whichever node, and at most once. Each call makes one member, with a socket and a thread of its
   * own. {@link Subscription#ready} fails if a node of the broker is too old for queue groups.
   *
   * @param group 1 to 64 letters, digits, dots, underscores or hyphens
   * @throws IllegalArgumentException for a bad filter or group
   * @throws IllegalStateException if the client is closed, or {@linkplain ClientBuilder#listen
   *     listens}
   * @throws java.io.UncheckedIOException if no socket can be opened
   */
  public Subscription subscribe(String filter, String group, Handler handler) {
    if (listening) {
      throw new IllegalStateException("a client that listens cannot join a queue group");
    }
    return groups.subscribe(filter, group, handler);
  }

  /**
   * Gives each Flow subscriber a subscription of its own, with a copy of each message, on a thread
   * of its own, which is virtual from Java 21 on. {@code onSubscribe} is called once the broker has
   * answered. Up to 32 MiB of messages wait for demand, and the excess becomes a {@link Gap}. The
   * flow completes when the client closes, and fails if the broker refuses the filter.
   */
  public Flow.Publisher<Event> flow(String filter) {
    return subscriber -> new FlowSubscription(subscriber, filter, errors).start(this);
  }

  /** How messages arrive at present: {@link Transport#UDP} or {@link Transport#SHARED_MEMORY}. */
  public Transport transport() {
    return receiver.transport();
  }

  /**
   * Unsubscribes, sends what streams still hold, and serves repairs until nobody has asked for one
   * during the {@linkplain ClientBuilder#linger linger}.
   *
   * @throws IOException if messages could not be sent, as when no broker ever answered, or a
   *     Topic's allowPublish has stopped at-least-once messages
   */
  @Override
  public void close() throws IOException {
    connection.onClosed();
    try (errors;
        sender;
        groups) {
      receiver.close();
    }
  }
}
